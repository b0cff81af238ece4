"""The processor that machine code is made for."""

import os
import re
from typing import Any

import llvmlite.binding as llvm


def processor() -> tuple[str, str]:
    """Its name and features: this machine's, or those in numba's two variables, read as numba reads them."""
    name = os.environ.get("NUMBA_CPU_NAME", llvm.get_host_cpu_name())
    if (features := os.environ.get("NUMBA_CPU_FEATURES")) is not None:
        return name, features
    if os.environ.get("NUMBA_CPU_NAME", "").lower() == "generic":
        return name, ""
    try:
        return name, llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not list the features
        return name, ""


def parsed(module: str) -> Any:
    """A module from its text, in which every function keeps a frame pointer.

    Only then does LLVM align the vectors that it sets aside on the stack. Unaligned, they can cost half as much again.
    """
    return llvm.parse_assembly(re.sub(r"^(define .*) \{$", r'\1 "frame-pointer"="all" {', module, flags=re.M))


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(*processor(), opt=3, reloc=relocation, jit=True)
