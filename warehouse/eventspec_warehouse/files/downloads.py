"""Files at an address: downloaded once, checked against their hash, and kept.

pooch looks in the cache, checks the hash, and lets a file appear only when it is whole.
"""

from __future__ import annotations

import base64
import email.utils
import hashlib
import http.client
import io
import logging
import os
import re
import shutil
import time
import urllib.parse
import urllib.request
from collections.abc import Callable
from functools import partial
from pathlib import Path

from eventspec_warehouse.errors import InputError, MachineError
from eventspec_warehouse.full_disk import is_full_disk

Progress = Callable[[float, float], None]  # takes the bytes done, and the total

PAUSES = (1.0, 4.0)  # seconds before each further attempt
_LONGEST_WAIT_SECONDS = 120.0  # that a server may ask for
_LONGEST_SILENCE_SECONDS = 30.0
_DEFAULT_ATTEMPT_SECONDS = 1800.0
_PIECE_BYTES = 1 << 16
_TRY_LATER_STATUSES = (408, 429)
# Arrow's name for each Content-Encoding, and the suffixes of files that are packed so themselves.
_CODECS = {"gzip": "gzip", "x-gzip": "gzip", "deflate": "gzip", "br": "brotli", "zstd": "zstd"}
_PACKED_SUFFIXES = (".gz", ".tgz", ".zst", ".br")


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def changed_file_error(name: str, expected_hash: str, actual_hash: str) -> InputError:
    return InputError(
        f"{name} has changed: its SHA-256 is {actual_hash}, not {expected_hash}.",
        "find the version that the study used; or, if you accept the new one, update `sha256`.",
        parameter="sha256",
    )


def fetch(address: str, sha256: str, copies: str | None, progress: Progress) -> Path:
    """Return a local file with this hash: from the folder `copies`, the cache, or the address."""
    name = _file_name(address)
    folder = cache_folder().absolute() / sha256
    if copies and (copy := _find_copy(copies, name, sha256, or_renamed=not folder.exists())):
        return copy

    import pooch

    def download(url: str, partial_file: str, _: object) -> None:
        _download_with_retries(url, Path(partial_file), sha256, progress)

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)  # it would write over the progress bar
    try:
        return Path(pooch.retrieve(address, f"sha256:{sha256}", name, folder, downloader=download))
    except ValueError as error:
        if mismatch := re.search(r"but got ([0-9a-f]{64})", str(error)):
            raise changed_file_error(f"the file at {address}", sha256, mismatch[1]) from None
        raise
    finally:
        logger.setLevel(level)


def _file_name(address: str) -> str:
    """Return the last part of an address, as a name that is safe inside the cache."""
    path = urllib.parse.unquote(urllib.parse.urlsplit(address).path).replace("\\", "/")
    printable = "".join(filter(str.isprintable, path.rpartition("/")[2]))
    return printable.lstrip(".")[-150:] or "download"


def cache_folder() -> Path:
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("EVENTSPEC_CACHE") or user_cache / "eventspec")


def _find_copy(copies: str, name: str, sha256: str, *, or_renamed: bool) -> Path | None:
    """Search a folder and all below it for this hash: under its name, and then its ending."""
    if not Path(copies).is_dir():
        raise InputError(f'there is no folder "{copies}".', "correct it.", parameter="copies")
    files = [Path(folder, one) for folder, _, names in os.walk(copies) for one in names]
    likely = [file for file in files if file.name == name]
    if or_renamed:
        likely += [file for file in files if file.suffix == Path(name).suffix and file.name != name]
    return next((file for file in likely if file.is_file() and sha256_of(file) == sha256), None)


def _download_with_retries(address: str, file: Path, sha256: str, progress: Progress) -> None:
    """Download, and try again after a fault that may pass.

    pooch's retries do not tell faults apart: they ask again after a 404, and fetch the whole of
    a changed file three times.
    """
    seconds = float(os.environ.get("EVENTSPEC_DOWNLOAD_SECONDS") or _DEFAULT_ATTEMPT_SECONDS)
    file.unlink()  # pooch made it private, which would shut a team out of a shared cache
    for pause in (*PAUSES, None):
        try:
            if codecs := _download(address, file, seconds, progress):
                _undo_transit_packing(address, file, codecs, sha256)
            return
        except (ValueError, http.client.InvalidURL) as error:
            raise InputError(
                f"{address} is no valid address: {error}.", "correct it.", parameter="path"
            ) from None
        except (OSError, http.client.HTTPException) as error:
            if is_full_disk(error):
                raise MachineError(
                    f"there is no room for {address} in {cache_folder()}.",
                    "free some space, or set EVENTSPEC_CACHE to a folder with more room.",
                ) from error
            status = getattr(error, "code", 500)
            if status < 500 and status not in _TRY_LATER_STATUSES:
                raise InputError(
                    f"{address} answered {status}, {getattr(error, 'reason', '')}.",
                    "check the address, or download the file by hand and give its path.",
                    parameter="path",
                ) from None
            if (asked := _seconds_to_wait(error)) > _LONGEST_WAIT_SECONDS:
                raise MachineError(
                    f"{address} answered {status}, and asks to wait {asked:,.0f} seconds;"
                    f" eventspec waits {_LONGEST_WAIT_SECONDS:g} at most.",
                    "run again after that time, or download the file by hand and give its path.",
                ) from error
            if pause is None:
                raise MachineError(
                    f"{address} could not be downloaded in {len(PAUSES) + 1} attempts:"
                    f" {getattr(error, 'reason', None) or error}.",
                    "check the network, or download the file by hand and give its path.",
                ) from error
            time.sleep(max(pause, asked))


def _seconds_to_wait(error: Exception) -> float:
    """Return what an answer's Retry-After asks for, as seconds or as a date; else zero."""
    headers = getattr(error, "headers", None) or {}
    asked = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return float(asked)
    until, sent = (email.utils.parsedate_tz(text) for text in (asked, headers.get("Date", "")))
    if until is None:
        return 0
    now = email.utils.mktime_tz(sent) if sent else time.time()  # the two clocks may differ
    return email.utils.mktime_tz(until) - now


def _undo_transit_packing(address: str, file: Path, codecs: list[str], sha256: str) -> None:
    """Unpack what the server packed for the way.

    Some servers label a .gz file so and send it as it is, which the hash tells.
    """
    import pyarrow as pa

    from eventspec_warehouse.files.formats import archives

    if sha256_of(file) == sha256:
        return
    name, unpacked = Path(_file_name(address)), file.with_name(f"{file.name}.unpacked")
    opener: archives.Opener = partial(io.FileIO, file)
    for codec in reversed(codecs):
        opener = archives.decompressed(
            name, opener, partial(pa.CompressedInputStream, compression=codec)
        )
    try:
        with opener() as source, unpacked.open("wb") as target:
            shutil.copyfileobj(source, target)
        # If neither has the hash, the error should state that of the file as its name has it.
        if not name.name.endswith(_PACKED_SUFFIXES) or sha256_of(unpacked) == sha256:
            unpacked.replace(file)
    finally:
        unpacked.unlink(missing_ok=True)


def _request(address: str) -> urllib.request.Request:
    """Move any login from the address to a header, which a redirection does not pass on."""
    login, _, _ = urllib.parse.urlsplit(address).netloc.rpartition("@")
    bare = address.replace(f"//{login}@", "//", 1) if login else address
    quoted = urllib.parse.quote(bare, safe="%/:=&?~#+!$,;'@()*[]")
    request = urllib.request.Request(quoted, headers={"User-Agent": "eventspec"})
    if login:
        pair = urllib.parse.unquote_to_bytes(login if ":" in login else f"{login}:")
        request.add_unredirected_header("Authorization", f"Basic {base64.b64encode(pair).decode()}")
    return request


def _download(address: str, file: Path, seconds: float, progress: Progress) -> list[str]:
    """Copy the bytes at an address to a file, within a time limit. Return how they are packed.

    This stands in for pooch's `HTTPDownloader`, which ignores the system's certificates (so it
    fails behind an institution's proxy), unpacks a .gz that is sent with `Content-Encoding` (so
    its hash changes), and sets no limit on a server that trickles.
    """
    deadline, done = time.monotonic() + seconds, 0
    with (
        urllib.request.urlopen(
            _request(address), timeout=min(_LONGEST_SILENCE_SECONDS, seconds)
        ) as response,
        file.open("wb") as stream,
    ):
        total = int(response.headers.get("Content-Length") or 0)
        while data := response.read1(_PIECE_BYTES):
            done += stream.write(data)
            progress(done, max(total, done))
            if time.monotonic() > deadline:
                raise TimeoutError(f"it took over {seconds:g} seconds")
    if done < total:
        raise ConnectionError(f"it broke off after {done:,} of {total:,} bytes")
    encodings = re.findall(r"[\w-]+", response.headers.get("Content-Encoding", "").lower())
    return [_CODECS[name] for name in encodings if name in _CODECS]
