from pathlib import Path


def check(path: Path, extension: str) -> None:
    pass
