"""Sound files that their decoder or header makes look damaged, and the same files truly cut."""

import re
from fractions import Fraction

import av
import numpy as np
import pytest

from rppg_dl.video.reader import VideoWarning, read_video

pytestmark = pytest.mark.filterwarnings("error::rppg_dl.video.limits.VideoWarning")

FRAMES, FPS = 90, 30
IN_FRAGMENTS = "frag_keyframe+empty_moov+frag_discont"
KINDS = {
    "spare bytes.avi": {"spare_from": 0},
    "spare bytes from halfway.avi": {"spare_from": 50},
    "empty chunks.avi": {"empty": 30},
    "empty chunks among sound.avi": {"empty": 30, "sound": "pcm_s16le"},
    "long sound.wmv": {"codec": "wmv2", "sound": "wmav2"},
    "late.wmv": {"codec": "wmv2", "start_s": 5},
    "late with long sound.wmv": {"codec": "wmv2", "start_s": 5, "sound": "wmav2"},
    "late.nut": {"start_s": 5},
    "late with long sound.nut": {"start_s": 1, "sound": "aac"},
    "late with long sound.mkv": {"start_s": 5, "sound": "aac"},
    "late.flv": {"codec": "flv", "start_s": 1},
    "late.mp4": {"start_s": 1, "movflags": "faststart"},
    "late fragments.mp4": {"start_s": 5, "movflags": IN_FRAGMENTS, "avoid_negative_ts": "disabled"},
    "days late.mp4": {"start_s": 10**5, "movflags": IN_FRAGMENTS, "avoid_negative_ts": "disabled"},
    "fragments late by an edit.mp4": {"start_s": 1, "movflags": "frag_keyframe+delay_moov"},
}


def write(path, codec="mpeg4", start_s=0, sound=None, spare_from=FRAMES, empty=0, **muxer):
    """Three seconds of moving texture, and five of sound if it has a codec."""
    rng = np.random.default_rng(0)
    texture = rng.integers(90, 140, (64, 96, 3), np.uint8)
    with av.open(str(path), "w", options=muxer) as container:
        video = container.add_stream(codec, FPS)
        encoder = video.codec_context
        encoder.width, encoder.height, encoder.gop_size, encoder.thread_count = 96, 64, 15, 1
        encoder.qmin = encoder.qmax = 4
        audio = sound and container.add_stream(sound, 8000, layout="mono")
        contents = []
        for index in range(FRAMES):
            picture = av.VideoFrame.from_ndarray(np.roll(texture, index, axis=1))
            [packet] = video.encode(picture)
            contents.append(bytes(packet) + (rng.bytes(8) if index >= spare_from else b""))
        packets = [av.Packet(content) for content in contents + [b""] * empty]
        for index, packet in enumerate(packets):
            packet.pts = packet.dts = start_s * FPS + index
            packet.stream, packet.time_base, packet.duration = video, Fraction(1, FPS), 1
            packet.is_keyframe = index % 15 == 0
        if audio:
            audio.codec_context.bit_rate = 24_000
            for tenth in range(50):
                silence = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
                silence.sample_rate, silence.time_base = 8000, Fraction(1, 8000)
                silence.pts = 8000 * start_s + 800 * tenth
                packets += audio.encode(silence)
            packets += audio.encode()
        container.mux(sorted(packets, key=lambda packet: packet.dts * float(packet.time_base)))
    return path


@pytest.mark.parametrize("name", KINDS)
def test_a_sound_file_gives_every_frame_and_no_warning(tmp_path, name):
    video = read_video(write(tmp_path / name, **KINDS[name]))
    assert [frame.time_s for frame in video] == pytest.approx(np.arange(FRAMES) / FPS, abs=2e-3)
    assert video.duration_s < 5.3


@pytest.mark.parametrize("name", KINDS)
def test_the_same_file_cut_off_gives_its_start_and_a_warning(tmp_path, name):
    path = write(tmp_path / name, **KINDS[name])
    with av.open(str(path)) as container:
        cut = [packet.pos + packet.size // 2 for packet in container.demux(video=0) if packet.size][50]
    path.write_bytes(path.read_bytes()[:cut])

    with pytest.warns(VideoWarning, match=rf"{re.escape(name)}: cut off"):
        assert 40 < len(list(read_video(path))) < 55


@pytest.mark.parametrize("name", ["empty chunks.avi", "late.wmv", "long sound.wmv"])
def test_a_download_that_never_filled_its_file_is_cut_off(tmp_path, name):
    content = (path := write(tmp_path / name, **KINDS[name])).read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
    with pytest.warns(VideoWarning, match="cut off after"):
        list(read_video(path))


def test_spare_bytes_change_no_pixel(tmp_path):
    clean, spare = (
        np.array([frame.rgb for frame in read_video(write(tmp_path / f"{start}.avi", spare_from=start))])
        for start in (FRAMES, 20)
    )
    assert np.array_equal(clean, spare)


def test_damage_is_still_seen_among_spare_bytes(tmp_path):
    content = bytearray((path := write(tmp_path / "a.avi", spare_from=0)).read_bytes())
    with av.open(str(path)) as container:
        position = list(container.demux(video=0))[45].pos
    content[position + 100 : position + 400] = bytes(300)
    path.write_bytes(content)
    with pytest.warns(VideoWarning, match="damaged"):
        assert len(list(read_video(path))) == FRAMES - 1
