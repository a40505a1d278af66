from hypothesis import given
from hypothesis import strategies as st

from host_tools._node.wire import Frame, FrameReader, encode_frame

frames = st.builds(Frame, st.integers(0, 255), st.integers(0, 0xFFFF), st.binary(max_size=80))


def test_a_version_1_frame_keeps_its_bytes():
    sent = bytes.fromhex("7e 27 7d2a7d2d 7d237d247d5e7d5d41 d6269883 7e")
    assert encode_frame(0x27, 0x0D0A, b"\x03\x04\x7e\x7dA") == sent
    assert FrameReader().feed(sent) == [(0x27, 0x0D0A, b"\x03\x04\x7e\x7dA")]


@given(st.lists(st.tuples(st.binary(max_size=30), frames), max_size=5), st.integers(1, 50))
def test_frames_are_found_among_noise_however_the_stream_is_cut(parts, step):
    stream = b"".join(noise + encode_frame(*frame) for noise, frame in parts)
    reader = FrameReader()
    found = [frame for at in range(0, len(stream), step) for frame in reader.feed(stream[at : at + step])]
    assert found == [frame for _, frame in parts]


def test_no_byte_that_a_repl_or_terminal_acts_on_is_sent():
    assert not set(encode_frame(3, 0x0D04, bytes(range(256)))) & set(b"\x01\x02\x03\x04\x05\n\r\x11\x13")


def test_every_flipped_dropped_or_repeated_byte_spoils_the_frame():
    frame = encode_frame(0x27, 7, bytes(range(20)))
    for at in range(1, len(frame) - 1):
        flips = [bytes([frame[at] ^ 1 << bit]) for bit in range(8)]
        for middle in (b"", frame[at : at + 1] * 2, *flips):
            assert FrameReader().feed(frame[:at] + middle + frame[at + 1 :]) == []
