"""The scenarios that come with the package. The first line of each says what it is."""

from importlib.resources import files

from scenarios.errors import InputError, suggest


def bundled_names() -> list[str]:
    found = (file.name for file in files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))


def bundled_text(name: str) -> str:
    if name not in (names := bundled_names()):
        raise InputError(f"{name}: no such file or bundled scenario. {suggest(name, names)}")
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
