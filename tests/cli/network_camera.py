"""A camera on the loopback interface that speaks just enough HTTP and RTSP, and then hangs up."""

import base64
import re
import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress

import av
import cv2

FPS = 15
LOGIN = "ann:s3cr@t"
SDP = "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"


class Handler(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(OSError):
            while request := "".join(iter(lambda: self.rfile.readline().decode().strip() + "\n", "\n")):
                self.server.requests.append(request)
                if not self.answer(request):
                    return

    def answer(self, request):
        verb, path, protocol = request.split()[:3]
        sequence = "".join(re.findall(r"CSeq: \d+", request))

        def reply(status, *headers, body=""):
            lines = [f"{protocol} {status}", *filter(None, [sequence, *headers]), "", body]
            self.wfile.write("\r\n".join(lines).encode())

        if base64.b64encode(LOGIN.encode()).decode() not in request:
            reply("401 Unauthorized", 'WWW-Authenticate: Basic realm="lab"', "Content-Length: 0")
        elif path.endswith(".m3u8"):
            playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.ts\n#EXT-X-ENDLIST\n"
            reply("200 OK", f"Content-Length: {len(playlist)}", body=playlist)
        elif verb == "GET":
            reply("200 OK", "Content-Type: multipart/x-mixed-replace; boundary=frame")
            self.send_mjpeg(next(self.server.takes, []))
        elif verb == "DESCRIBE":
            reply("200 OK", "Content-Type: application/sdp", f"Content-Length: {len(SDP)}", body=SDP)
        else:
            reply("200 OK", "Session: 1", "Transport: RTP/AVP/TCP;unicast;interleaved=0-1")
            if verb == "PLAY":
                self.send_rtp(next(self.server.takes, []))
        return verb not in ("GET", "PLAY")

    def send_mjpeg(self, pictures):
        start_s = time.monotonic()
        for index, pixels in enumerate(pictures):
            time.sleep(max(start_s + index / FPS - time.monotonic(), 0))
            jpeg = cv2.imencode(".jpg", pixels[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 98])[1].tobytes()
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            self.wfile.write(head.encode() + jpeg + b"\r\n")

    def send_rtp(self, pictures):
        """All at once, each H.264 unit in a packet of its own (RFC 6184)."""
        encoder = av.CodecContext.create("libx264", "w")
        encoder.height, encoder.width, encoder.pix_fmt = *self.server.shape, "yuv420p"
        encoder.options = {"crf": "2", "tune": "zerolatency", "preset": "ultrafast", "slice-max-size": "1200"}
        number = 0
        for index, pixels in enumerate(pictures):
            for packet in encoder.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")):
                units = re.split(b"\0?\0\0\1", bytes(packet))[1:]
                for unit in units:
                    number, kind = number + 1, 96 + 128 * (unit is units[-1])
                    rtp = struct.pack(">BBHII", 128, kind, number, 1 + index * 90_000 // FPS, 1) + unit
                    self.wfile.write(struct.pack(">cBH", b"$", 0, len(rtp)) + rtp)


@contextmanager
def network_camera(*takes):
    """Serves a list of RGB pictures to each connection in turn. Yields host:port, and the requests."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads, server.block_on_close = True, False
        server.takes, server.requests, server.shape = iter(takes), [], takes[0][0].shape[:2]
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield "{}:{}".format(*server.server_address), server.requests
        finally:
            server.shutdown()
