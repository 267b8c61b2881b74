"""Digests of the user's own code that a case runs: its plug-ins, and the modules that they import."""

import ast
import hashlib
import importlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType
from typing import Any

from pcm.errors import PcmError
from pcm.market.plugins import load_plugin

_OURS = ("pcm", "bidding", "cases")
# The digest that each module's file had when the module was loaded. Loading it again makes a new spec.
_loaded: dict[str, tuple[Any, str]] = {}


def code_digests(plugins: Iterable[str]) -> dict[str, str]:
    """Return a digest of each module behind some ``module:name`` plug-ins. Installed libraries are left out.

    A module that was edited after this process loaded it is loaded again, so that the code that runs is
    the code that was digested.
    """
    digests: dict[str, str] = {}
    for plugin in plugins:
        found = load_plugin(plugin)
        module = plugin.partition(":")[0] if ":" in plugin else found.__module__
        files: dict[str, Path] = {}
        _gather(module, module.partition(".")[0], files, set())
        of_files = {name: _digest(path.read_bytes().replace(b"\r\n", b"\n")) for name, path in files.items()}
        _reload_edited(of_files)
        digests |= of_files or {plugin: _digest(repr(_instructions(found)).encode())}
    return digests


def require_code(plugins: Iterable[str], digests: dict[str, str]) -> None:
    """Make sure that this process runs the code that was digested. A worker may hold another version."""
    of_files = {module: digest for module, digest in digests.items() if ":" not in module}
    if all(module in _loaded and _loaded[module][1] == digest for module, digest in of_files.items()):
        return
    here = code_digests(plugins)
    if others := [module for module, digest in of_files.items() if here.get(module, digest) != digest]:
        raise PcmError(
            f"The code of {', '.join(others)} on a worker is not what the run began with. "
            "Give every worker the same files, and run the study again"
        )


def _gather(module: str, package: str, files: dict[str, Path], seen: set[str]) -> None:
    """Add a module's file, after those of the user's modules that it imports."""
    if module in seen:
        return
    seen.add(module)
    top = module.partition(".")[0]
    if top in _OURS or (top != package and _is_library(top)) or not (path := _file_of(module)):
        return
    for imported in _imports(module, path):
        _gather(imported, package, files, seen)
    files[module] = path


def _imports(module: str, path: Path) -> Iterator[str]:
    """Yield every name that may be a module which a file imports, its own packages included."""
    parent = module.rpartition(".")[0]
    if parent:
        yield parent
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # Compiled, or broken: its bytes are digested all the same.
        return
    package = module if path.stem == "__init__" else parent
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package.split(".") if package else []):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield source
            yield from (f"{source}.{alias.name}" for alias in node.names)


def _file_of(module: str) -> Path | None:
    if module in sys.modules:
        origin = getattr(sys.modules[module], "__file__", None)
    else:
        try:
            origin = getattr(find_spec(module), "origin", None)
        except (ImportError, ValueError):
            return None
    return Path(origin) if origin and Path(origin).is_file() else None


def _is_library(top: str) -> bool:
    if top in sys.stdlib_module_names:
        return True
    installed = [sysconfig.get_path("purelib"), site.getusersitepackages(), *site.getsitepackages()]
    path = _file_of(top)
    return path is not None and any(path.is_relative_to(folder) for folder in installed)


def _reload_edited(digests: dict[str, str]) -> None:
    """Load again the first edited module and all after it, which may hold names from it."""
    is_stale = False
    for name, digest in digests.items():
        module = sys.modules.get(name)
        spec_then, digest_then = _loaded.get(name, (None, digest))
        if module is not None and module.__spec__ is not None and name != "__main__":
            # With no spec then, it was loaded at some time since, as by an import within a function.
            is_stale = is_stale or (
                digest_then != digest and (spec_then is None or spec_then is module.__spec__)
            )
            if is_stale:
                importlib.reload(module)
        _loaded[name] = (getattr(module, "__spec__", None), digest)


def _instructions(found: Any) -> Any:
    """Describe a function or class with no file, as in a notebook, by its compiled code and plain data."""
    if isinstance(found, CodeType):
        return found.co_code, found.co_names, [_instructions(value) for value in found.co_consts]
    if inspect.isfunction(found):
        used = [found.__globals__.get(name) for name in found.__code__.co_names]
        helpers = [value.__code__ if inspect.isfunction(value) else value for value in used]
        values = [found.__code__, *(found.__defaults__ or ()), *helpers]
        return [_instructions(value) for value in values if not inspect.isclass(value)]
    if inspect.isclass(found):
        return [(name, _instructions(value)) for name, value in vars(found).items() if name[:2] != "__"]
    return found if isinstance(found, int | float | str | tuple | list | dict) else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
