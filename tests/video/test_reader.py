"""Files as cameras, phones and browsers write them."""

import gc
import struct
import threading
from contextlib import nullcontext
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from rppg_dl.errors import InputError
from rppg_dl.video.listing import list_videos
from rppg_dl.video.reader import VideoWarning, read_video

pytestmark = pytest.mark.filterwarnings("error::rppg_dl.video.limits.VideoWarning")

COLOURS = np.uint8([[(200, 140, 110), (40, 90, 160)], [(90, 170, 60), (230, 220, 210)]])
EVEN_S = np.arange(12) / 30
QUIET = {"libx265": {"x265-params": "log-level=none"}}


def quarters(size=(96, 64)):
    return cv2.resize(COLOURS, size, interpolation=cv2.INTER_NEAREST)


def colours(frame):
    """The colour in the middle of each quarter, by the route that faces take."""
    width, height = frame.size
    return frame.warp(np.diag([width / 2, height / 2, 1]), (2, 2), 2)


def write(path, codec="libx264", pix_fmt="yuv420p", times_s=EVEN_S, size=(96, 64), setup=None, **muxer):
    noise = np.random.default_rng(0).integers(0, 2, (*size[::-1], 3), np.uint8)
    with av.open(str(path), "w", options=muxer) as container:
        stream = container.add_stream(codec, 30, options=QUIET.get(codec, {}))
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = *size, pix_fmt
        if times_s is not EVEN_S and path.suffix != ".avi":
            stream.codec_context.time_base = Fraction(1, 1000)
        how = (setup and setup(stream)) or {}
        for index, time_s in enumerate(times_s):
            picture = av.VideoFrame.from_ndarray(quarters(size) + np.roll(noise, index))
            picture = picture.reformat(format=pix_fmt, **how)
            picture.time_base = stream.codec_context.time_base or Fraction(1, 30)
            picture.pts = round(time_s / picture.time_base)
            container.mux(stream.encode(picture))
        container.mux(stream.encode())
    return path


def write_sound(path, codec, seconds=1, with_video=False):
    with av.open(str(path), "w") as container:
        sound = container.add_stream(codec, 8000, layout="mono")
        if with_video:
            video = container.add_stream("libx264", 30, width=96, height=64)
            for _ in EVEN_S:
                container.mux(video.encode(av.VideoFrame.from_ndarray(quarters())))
            container.mux(video.encode())
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * seconds), np.int16), "s16", "mono")
        silence.sample_rate, silence.pts = 8000, 0
        container.mux([*sound.encode(silence), *sound.encode()])
    return path


def times(path, **options):
    return [frame.time_s for frame in read_video(path, **options)]


@pytest.mark.parametrize(
    ("name", "codec", "pix_fmt", "size"),
    [
        ("пульс 心拍: 100%d?.mp4", "libx264", "yuv420p", (96, 64)),
        ("b-frames.avi", "libx264", "yuv420p", (96, 64)),
        ("stream.ts", "libx264", "yuv420p", (96, 64)),
        ("hevc.mov", "libx265", "yuv420p10le", (96, 64)),
        ("odd.webm", "libvpx-vp9", "yuv420p", (97, 65)),
        ("av1.mkv", "libsvtav1", "yuv420p", (96, 64)),
        ("webcam.avi", "mjpeg", "yuvj422p", (96, 64)),
        ("raw.avi", "rawvideo", "bgr24", (97, 65)),
        ("packed.avi", "rawvideo", "yuyv422", (96, 64)),
        ("deep.mkv", "ffv1", "gbrp12le", (96, 64)),
    ],
)
def test_every_codec_gives_the_same_times_and_colours(tmp_path, name, codec, pix_fmt, size):
    frames = list(read_video(write(tmp_path / name, codec, pix_fmt, size=size)))

    assert [frame.time_s for frame in frames] == pytest.approx(EVEN_S, abs=1e-3)
    assert frames[0].size == size
    assert colours(frames[0]) == pytest.approx(COLOURS, abs=4)
    assert frames[0].rgb[[16, 48]][:, [24, 72]].astype(float) == pytest.approx(COLOURS, abs=4)
    assert frames[0].mean(np.s_[4:28:3], np.s_[56:90]) == pytest.approx(COLOURS[0, 1], abs=4)


@pytest.mark.parametrize(("matrix", "number"), [("ITU601", 5), ("ITU709", 1)])
@pytest.mark.parametrize("levels", [1, 2], ids=["limited", "full"])
def test_colour_matrix_and_range_are_honoured(tmp_path, matrix, number, levels):
    def setup(stream):
        stream.codec_context.colorspace, stream.codec_context.color_range = number, levels
        return {"dst_colorspace": matrix, "dst_color_range": levels}

    frame = next(read_video(write(tmp_path / "a.mkv", "ffv1", "yuv444p", setup=setup)))
    assert colours(frame) == pytest.approx(COLOURS + 0.5, abs=1.5)


@pytest.mark.parametrize("pix_fmt", ["gray", "gray16le"])
def test_grey_has_three_equal_channels(tmp_path, pix_fmt):
    grey = colours(next(read_video(write(tmp_path / "a.mkv", "ffv1", pix_fmt))))
    assert grey == pytest.approx(np.dstack([COLOURS @ (0.299, 0.587, 0.114)] * 3), abs=2)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turns", range(4))
def test_rotation_metadata_is_applied(tmp_path, turns, mirrored):
    # The track header's matrix takes (x, y) to (a x + c y, b x + d y), with y downwards.
    cos, sin, flip = (1, 0, -1, 0)[turns], (0, 1, 0, -1)[turns], -1 if mirrored else 1
    a, b, c, d = (2**16 * value for value in (flip * cos, -sin, flip * sin, cos))
    content = bytearray(write(path := tmp_path / "a.mp4").read_bytes())
    struct.pack_into(">5i", content, content.index(b"tkhd") + 44, a, b, 0, c, d)
    path.write_bytes(content)

    *_, frame = read_video(path)

    assert frame.size == ((64, 96) if turns % 2 else (96, 64))
    assert colours(frame) == pytest.approx(np.rot90(COLOURS, turns)[:, :: -1 if mirrored else 1], abs=4)


def test_pixels_are_made_square(tmp_path):
    def setup(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    assert read_video(write(tmp_path / "a.mp4", setup=setup)).size == (96, 32)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
def test_uneven_times_from_a_late_start_are_kept(tmp_path, name):
    times_s = np.delete(np.cumsum(1 / np.linspace(30, 16, 40)), [7, 20, 21])
    path = write(tmp_path / name, times_s=times_s + 90)
    assert times(path) == pytest.approx(times_s - times_s[0], abs=2e-3)


def test_frames_dropped_from_an_avi_keep_their_time(tmp_path):
    times_s = np.delete(EVEN_S, [3, 4, 8])
    assert times(write(tmp_path / "a.avi", "mjpeg", "yuvj420p", times_s)) == pytest.approx(times_s)


def test_a_clock_that_starts_again_runs_on(tmp_path):
    path = write(tmp_path / "a.ts", times_s=np.arange(25) / 25)
    path.write_bytes(path.read_bytes() * 2)
    with pytest.warns(VideoWarning, match="damaged"):
        assert times(path) == pytest.approx(np.arange(50) / 25, abs=0.01)


def test_webm_from_a_browser_has_no_duration(tmp_path):
    video = read_video(write(tmp_path / "a.webm", "libvpx", live="1"))
    assert video.duration_s is None
    assert len(list(video)) == 12


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_sound_that_outlasts_the_picture_is_no_fault(tmp_path, name):
    assert len(times(write_sound(tmp_path / name, "aac", seconds=3, with_video=True))) == 12


@pytest.mark.parametrize("name", ["a.avi", "a.mkv", "a.mp4"])
def test_titles_that_are_not_utf8_do_no_harm(tmp_path, name):
    def setup(stream):
        stream.metadata["title"] = stream.container.metadata["title"] = "Cafe au lait"

    path = write(tmp_path / name, setup=setup)
    assert b"Cafe" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Cafe", "Café".encode("latin-1")))
    assert len(times(path)) == 12


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_high_bit_rate_is_decoded_on_threads_to_the_same_pictures(tmp_path, monkeypatch, is_damaged):
    path = write(tmp_path / "dense.mp4", times_s=np.arange(30) / 30)
    if is_damaged:
        with av.open(str(path)) as file:
            start = list(file.demux())[15].pos
        content = path.read_bytes()
        path.write_bytes(content[:start] + b"\xff" * 4 + content[start + 4 :])  # the length of its first part

    def read(threaded_from_bits_per_s):
        monkeypatch.setattr("rppg_dl.video.container._THREADED_FROM_BITS_PER_S", threaded_from_bits_per_s)
        with pytest.warns(VideoWarning, match="damaged") if is_damaged else nullcontext():
            return [(frame.time_s, frame.rgb.tobytes()) for frame in read_video(path)]

    on_one_thread = read(np.inf)
    assert 20 < len(on_one_thread) <= 30 - is_damaged and read(0) == on_one_thread


def test_a_bare_stream_needs_its_frame_rate(tmp_path):
    path = write(tmp_path / "a.h264")
    with pytest.raises(InputError, match="--fps"):
        read_video(path)
    assert times(path, fps=20) == pytest.approx(np.arange(12) / 20)


@pytest.mark.parametrize(
    ("name", "codec", "muxer"),
    [("a.mp4", "mjpeg", {"movflags": "faststart"}), ("a.mkv", "mjpeg", {}), ("a.avi", "mjpeg", {})],
)
def test_a_file_cut_off_gives_its_start_and_a_warning(tmp_path, name, codec, muxer):
    path = write(tmp_path / name, codec, "yuvj420p", np.arange(90) / 30, **muxer)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])

    video = read_video(path)
    with pytest.warns(VideoWarning, match=rf"{name}: cut off after 1\.\d s of 3\.0 s") as caught:
        assert 30 < len(list(video)) < 50
    assert video.warnings == [str(caught[0].message)]


def cut_before_its_index(path):
    path.write_bytes(write(path).read_bytes()[:900])


def playlist(text):
    return lambda path: path.write_text(text.format(write(path.with_name("real.ts")).name))


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("missing.mp4", lambda path: None, "no such file"),
        ("empty.mp4", lambda path: path.touch(), "empty"),
        ("notes.txt", lambda path: path.write_text("Some words.\n" * 900), "not a video"),
        ("sound.wav", lambda path: write_sound(path, "pcm_s16le"), "sound but no video"),
        ("sound.mp4", lambda path: write_sound(path, "aac"), "sound but no video"),
        ("photo.jpg", lambda path: cv2.imwrite(str(path), quarters()), "still picture"),
        ("photo.png", lambda path: cv2.imwrite(str(path), quarters()), "still picture"),
        ("photo.gif", lambda path: write(path, "gif", "rgb8", [0]), "still picture"),
        ("cut.mp4", cut_before_its_index, "index is missing"),
        (
            "list.m3u8",
            playlist("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"),
            "playlist",
        ),
        ("list.mp4", playlist("ffconcat version 1.0\nfile {}\n"), "playlist"),
        ("wide.mkv", lambda path: write(path, "ffv1", times_s=[0, 1], size=(8200, 16)), "limit of 8K"),
        ("long.mkv", lambda path: write(path, times_s=[0, 1, 2, 90_000]), "limit of 24 hours"),
    ],
)
def test_what_is_no_video_is_refused_at_once(tmp_path, name, make, cause):
    make(tmp_path / name)
    with pytest.raises(InputError, match=rf"^\S*{name}: [^\n]*{cause}[^\n]*; [^\n]+$"):
        read_video(tmp_path / name)


def test_images_are_read_in_natural_order(tmp_path):
    for number in range(1, 13):
        cv2.imwrite(str(tmp_path / f"Frame {number}.png"), np.full((20, 30, 3), (0, 5, number), np.uint8))
    (tmp_path / "._Frame 1.png").write_bytes(b"resource fork")
    (tmp_path / "Frame 4.png").unlink()
    (tmp_path / "Frame 7.png").write_bytes((tmp_path / "Frame 7.png").read_bytes()[:60])

    with pytest.warns(VideoWarning, match=r"1 image.*Frame 7\.png"):
        frames = list(read_video(tmp_path, fps=10))

    numbers = [1, 2, 3, 5, 6, 8, 9, 10, 11, 12]
    assert [tuple(frame.rgb[0, 0]) for frame in frames] == [(number, 5, 0) for number in numbers]
    assert [frame.time_s for frame in frames] == pytest.approx((np.array(numbers) - 1) / 10)


@pytest.mark.parametrize("suffix", ["jpg", "bmp", "tiff", "webp", "ppm"])
def test_images_of_each_kind_need_a_frame_rate(tmp_path, suffix):
    for name in "ab":
        cv2.imwrite(str(tmp_path / f"{name}.{suffix}"), quarters()[..., ::-1])

    assert [colours(frame) for frame in read_video(tmp_path, fps=5)][1] == pytest.approx(COLOURS, abs=3)
    assert list_videos(tmp_path) == [tmp_path]
    for fps in (None, 0, float("nan")):
        with pytest.raises(InputError, match="frame rate"):
            read_video(tmp_path, fps=fps)


def test_a_folder_of_videos_is_listed(tmp_path):
    with pytest.raises(InputError, match="no video"):
        list_videos(tmp_path)
    for name in ("take10.MOV", "take2.mp4", "notes.txt", "cover.jpg"):
        (tmp_path / name).touch()
    assert [path.name for path in list_videos(tmp_path)] == ["take2.mp4", "take10.MOV"]


def test_a_video_dropped_halfway_leaves_no_thread(tmp_path):
    gc.collect()
    before = set(threading.enumerate())
    video = read_video(write(tmp_path / "a.mp4", times_s=np.arange(100) / 30))
    next(video)
    assert set(threading.enumerate()) - before
    del video
    assert not set(threading.enumerate()) - before
