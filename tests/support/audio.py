"""WAV files, and what tshark makes of a capture's RTP."""
import array
import cmath
import math
import re
import tempfile
import wave
from collections import namedtuple

from .host import need_programs
from .program import Program

BANDWIDTH_EFFICIENT = "-oamr.encoding.version:RFC 3267 BW-efficient"
Stream = namedtuple("Stream", "source packets lost")


def write_tone(path, hz, rate=8000, channels=1, seconds=0.5):
    samples = array.array("h", (round(8000 * math.sin(2 * math.pi * hz * n / rate))
                                for n in range(int(rate * seconds)) for _ in range(channels)))
    with wave.open(str(path), "wb") as file:
        file.setparams((channels, 2, rate, 0, "NONE", ""))
        file.writeframes(samples.tobytes())
    return path


def seconds_of_tone(path, hz):
    """For how long most of the sound in a mono file of 16 bits is at that frequency."""
    with wave.open(str(path)) as file:
        rate, samples = file.getframerate(), array.array("h", file.readframes(file.getnframes()))
    size = rate // 50
    turns = [cmath.exp(-2j * math.pi * hz * n / rate) for n in range(size)]

    def is_tone(frame):
        energy = sum(x * x for x in frame)
        at_hz = 2 * abs(sum(x * turn for x, turn in zip(frame, turns))) ** 2 / size
        return energy > size * 100 ** 2 and at_hz > 0.8 * energy
    return sum(is_tone(samples[at:at + size]) for at in range(0, len(samples), size)) / 50


def tshark(path, *options):
    need_programs("tshark")
    with tempfile.TemporaryDirectory() as config, Program(config) as program:
        return program.run_command("tshark", "-n", "-r", path, *options,
                                   env={"WIRESHARK_CONFIG_DIR": config}).expect().stdout


def rtp_streams(path, *options):
    """Those that Wireshark finds by itself, from the SDP, by their source address."""
    rows = re.findall(r"^ *[\d.]+ +[\d.]+ +(\S+) +\d+ +\S+ +\d+ +0x\w+ .*? (\d+) +(-?\d+) \(",
                      tshark(path, *options, "-q", "-zrtp,streams"), re.M)
    return {source: Stream(source, int(packets), int(lost)) for source, packets, lost in rows}
