# Applies what `rundos --export` saw of this program: code, functions, DS, targets and DOS calls.
# @category DOS
# @runtime PyGhidra

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

from ghidra.program.model.address import Address, SegmentedAddress
from ghidra.program.model.listing import ContextChangeException
from ghidra.program.model.symbol import RefType, SourceType
from java.math import BigInteger  # type: ignore[import-not-found]

# Ghidra gives a script these without an import.
# ruff: noqa: TC004
if TYPE_CHECKING:
    from ghidra.ghidra_builtins import (
        askFile,
        createFunction,
        currentProgram,
        disassemble,
        getEOLComment,
        getFunctionAt,
        getScriptArgs,
        monitor,
        println,
        setEOLComment,
    )

Row = dict[str, Any]

# Overlays are put here, each in an address space of its own.
OVERLAY_SEGMENT = 0x9000


class Importer:
    def __init__(self, file: Row) -> None:
        self.file = file
        self.memory = currentProgram.getMemory()
        # By the offset in the file at which their segments start.
        self.overlays: dict[int, Address] = {}

    def locate(self, place: Row) -> Address | None:
        found = list(self.memory.locateAddressesForFileOffset(place["offset"]))
        overlay = self.overlays.get(place["offset"] - place["ip"])
        if overlay is not None:
            return overlay.add(place["ip"])
        return found[0] if found else None

    def add_overlays(self) -> None:
        """Makes a block for each segment of 16-bit code that Ghidra's loader left out."""
        spans: dict[int, tuple[int, int]] = {}
        for code in self.file["code"]:
            if code["bits"] == 16 and "address" not in code and self.locate(code) is None:
                base, end = code["offset"] - code["ip"], code["ip"] + code["size"]
                first, last = spans.get(base, (code["ip"], end))
                spans[base] = (min(first, code["ip"]), max(last, end))
        for base, (first, end) in spans.items():
            start = currentProgram.getAddressFactory().getAddress(f"{OVERLAY_SEGMENT:X}:{first:X}")
            name, contents = f"overlay_{base + first:X}", self.memory.getAllFileBytes()[0]
            block = self.memory.getBlock(name) or self.memory.createInitializedBlock(
                name, start, contents, base + first, end - first, True
            )
            block.setExecute(True)
            self.overlays[base] = block.getStart().subtract(first)

    def located(self, table: str) -> list[tuple[Address, Row]]:
        monitor.checkCancelled()
        rows = [(self.locate(row), row) for row in self.file[table]]
        return [(address, row) for address, row in rows if address is not None]

    def origin(self) -> int | None:
        """The segment that the export's segments count from."""
        for address, code in self.located("code"):
            if "address" in code and isinstance(address, SegmentedAddress):
                segment, offset = (int(part, 16) for part in code["address"].split(":"))
                return (int(address.getOffset()) - offset) // 16 - segment
        return None

    def set_data_segments(self) -> None:
        context, origin = currentProgram.getProgramContext(), self.origin()
        for address, function in self.located("functions"):
            if origin is not None and len(function["ds"]) == 1 and function["ds"][0]:
                value = BigInteger.valueOf(origin + int(function["ds"][0], 16) & 0xFFFF)
                try:
                    context.setValue(context.getRegister("DS"), address, address, value)
                except ContextChangeException:
                    println(f"DS at {address} stays as it is")

    def add_references(self) -> None:
        references = currentProgram.getReferenceManager()
        for address, site in self.located("indirect"):
            kind = RefType.COMPUTED_CALL if site["kind"] == "call" else RefType.COMPUTED_JUMP
            for target in (self.locate(it) for it in site["targets"] if "file" not in it):
                if target is not None:
                    references.addMemoryReference(address, target, kind, SourceType.IMPORTED, 0)

    def apply(self) -> None:
        self.add_overlays()
        self.set_data_segments()
        code, functions = self.located("code"), self.located("functions")
        for address, _ in functions + code:
            disassemble(address)
        self.add_references()
        for address, _ in functions:
            if getFunctionAt(address) is None:
                createFunction(address, None)
        for address, site in self.located("dos_calls"):
            # A comment of the user's stays.
            if str(getEOLComment(address) or "DOS: ").startswith("DOS: "):
                setEOLComment(address, "DOS: " + ", ".join(site["calls"]))
        total = len(self.file["code"])
        println(f"Applied {len(code)} of {total} pieces of code, and {len(functions)} functions.")


def main() -> None:
    arguments = list(getScriptArgs())
    path = arguments[0] if arguments else askFile("A file of rundos --export", "Apply")
    with open(str(path), encoding="utf-8-sig") as text:
        export = json.load(text)
    if (export.get("format"), export.get("version")) != ("rundos-export", 1):
        raise ValueError(f"{path} is no export that this script can read")
    name = str(currentProgram.getName()).upper()
    files = [file for file in export["files"] if file["name"] == name]
    if not files:
        names = ", ".join(file["name"] for file in export["files"])
        raise ValueError(f"{path} has nothing for {name}, only for {names}")
    Importer(files[-1]).apply()


main()
