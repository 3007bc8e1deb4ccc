"""The envelope of a certificate: its format, its version and its checksum."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

FORMAT = "symtb certificate"
VERSION = 2
Certificate = dict[str, Any]


def seal(kind: str, **content: Any) -> Certificate:
    certificate = {"format": FORMAT, "version": VERSION, "kind": kind, **content}
    return certificate | {"checksum": checksum(certificate)}


def checksum(certificate: Mapping[str, Any]) -> str:
    """It shows an edit that leaves the proof valid. The proof does not rest on it."""
    content = {key: value for key, value in certificate.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
