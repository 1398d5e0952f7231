"""Gives a Prometheus native histograms, which neither the text format nor promtool can."""

import struct

import requests

FLAGS = ["--enable-feature=native-histograms", "--web.enable-remote-write-receiver"]


def write_histogram(url, labels, counts):
    """`counts` maps times to the observations so far, all of them from 0.5 to 1."""
    pairs = (_field(1, k.encode()) + _field(2, v.encode()) for k, v in sorted(labels.items()))
    series = b"".join(_field(1, pair) for pair in pairs)
    for time, count in counts.items():
        one_bucket = _field(11, _field(2, 1)) + _field(12, _varint(2 * count))
        total = _varint(3 << 3 | 1) + struct.pack("<d", 0.75 * count)
        series += _field(4, _field(1, count) + total + one_bucket + _field(15, time * 1000))
    message = _field(1, series)
    # Snappy allows a block that is one literal.
    block = _varint(len(message)) + b"\xfc" + struct.pack("<I", len(message) - 1) + message
    requests.post(f"{url}/api/v1/write", block, timeout=30).raise_for_status()


def _field(number, value):
    if isinstance(value, int):
        return _varint(number << 3) + _varint(value)
    return _varint(number << 3 | 2) + _varint(len(value)) + value


def _varint(number):
    return bytes([number & 127 | 128]) + _varint(number >> 7) if number > 127 else bytes([number])
