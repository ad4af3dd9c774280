"""A five-bar in MJCF and in SDF, and a way to save a robot's files."""

from .robots import ROOT

STORED = ROOT / "test" / "stored" / "v2"
MJCF, SDF = ((STORED / f"drawn_five_bar.{suffix}").read_text() for suffix in ("xml", "sdf"))
SHOULDERS = {"motors": ["left_shoulder", "right_shoulder"]}
# Where its tool is with the motors at (0.3, 0).
TURNED = (-0.03388, 0.36938)


def save(folder, files):
    """Write text or bytes under each name, and return the first one's path."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def edited(text, *pairs):
    """Replace the first of each old text, which must be there, by the new text after it."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text
