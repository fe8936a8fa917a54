"""Random numbers as a function of what they are for.

SplitMix64 (Steele, Lea and Flood, OOPSLA 2014) gives the n-th number of a stream by scrambling
``key + n * GAMMA``, so it needs no state. A number from one stream is the key of the next: the seed
and the draw give each person a key, and that gives one to each of their parts. Changing anything
here changes what every seed gives.
"""

from __future__ import annotations

from hashlib import blake2b

from ceakit.engine.people.code.writing import Value

GAMMA = 0x9E3779B97F4A7C15


def key_of(*name: object) -> int:
    """64 bits that stand for a name, the same in every process."""
    digest = blake2b(ascii(name).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


def bits(key: Value, position: Value | int) -> Value:
    """The number at a position, from 0, of the stream with this key."""
    z = key + (position + 1) * GAMMA
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def uniform(key: Value, purpose: tuple[object, ...], occurrence: Value | int) -> Value:
    """A number strictly between 0 and 1."""
    return ((bits(key + key_of(*purpose), occurrence) >> 12).real() + 0.5) * 2.0**-52
