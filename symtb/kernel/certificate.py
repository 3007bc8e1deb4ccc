"""The envelope of a certificate: its format, its version and its checksum."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

FORMAT = "symtb certificate"
VERSION = 1
Certificate = dict[str, Any]


def seal(kind: str, **content: Any) -> Certificate:
    certificate = {"format": FORMAT, "version": VERSION, "kind": kind, **content}
    return certificate | {"checksum": checksum(certificate)}


def checksum(certificate: Mapping[str, Any]) -> str:
    """It shows an edit that leaves the proof valid. The proof does not rest on it."""
    content = {key: value for key, value in certificate.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def bundle(certificates: Iterable[Mapping[str, Any]]) -> Certificate:
    """One certificate that is valid if all of these are."""
    parts = [dict(certificate) for certificate in certificates]
    return parts[0] if len(parts) == 1 else seal("bundle", parts=parts)
