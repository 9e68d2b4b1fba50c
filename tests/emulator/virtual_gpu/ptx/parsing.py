"""From the text of a PTX module to its variables, and each kernel's instructions."""

import itertools
import re
from typing import NamedTuple

import networkx

EXIT = -1
_VARIABLE = re.compile(
    r"\.(global|const|shared|local)\s+\.align (\d+) \.[a-z](\d+)\s+([\w$]+)(?:\[(\d*)\])?(?:\s*=\s*\{?([^;}]*))?"
)
_STATEMENT = re.compile(r"[{}]|[\w$]+:(?!:)|[^\s{}][^;]*;")
_INSTRUCTION = re.compile(r"(?:@(!?)(\S+)\s+)?([\w.:]+)\s*(.*);", re.DOTALL)
_OFFSET = re.compile(r"\+(-?\d+)\]")
_OPERAND = re.compile(r"[^\s,{}|\[\]]+")


class Variable(NamedTuple):
    space: str
    alignment: int
    width: int  # bytes of an entry
    name: str
    entries: int  # 0 for dynamic shared memory
    values: list


class Instruction(NamedTuple):
    """Vectors are spread out among the `operands`. An address stands as its base, and has the `offset`."""

    opcode: str
    operands: list
    offset: int
    guard: str | None
    guard_is_negated: bool

    @property
    def name(self):
        return self.opcode.partition(".")[0]


class Entry(NamedTuple):
    parameters: list
    most_threads: int
    variables: list
    instructions: list
    labels: dict


def number(text):
    """The bits of a literal, or None for a name."""
    if re.fullmatch("0[fd][0-9A-Fa-f]{8,16}", text):
        return int(text[2:], 16)
    return int(text.removesuffix("U"), 0) % 2**64 if re.match(r"-?\d", text) else None


def variables(text):
    return [
        Variable(
            space,
            int(alignment),
            int(bits) // 8,
            name,
            1 if entries is None else int(entries or 0),
            [number(value.strip()) or 0 for value in values.split(",")] if values else [],
        )
        for space, alignment, bits, name, entries, values in (found.groups() for found in _VARIABLE.finditer(text))
    ]


def module_variables(text):
    return variables("\n".join(line for line in text.splitlines() if line.startswith(".")))


def _instruction(statement, scopes):
    negated, guard, opcode, rest = _INSTRUCTION.match(statement).groups()
    if opcode.startswith("mov") and "{" in rest:
        opcode = opcode.replace("mov", "mov.split" if rest.startswith("{") else "mov.join")
    offset = _OFFSET.search(rest)
    operands = _OPERAND.findall(_OFFSET.sub("", rest) if offset else rest)
    for scope in reversed(scopes):
        operands, guard = [scope.get(operand, operand) for operand in operands], scope.get(guard, guard)
    return Instruction(opcode, operands, int(offset[1]) if offset else 0, guard, bool(negated))


def _instructions(body):
    """Registers that braces declare get names of their own, as they may hide others."""
    instructions, labels, scopes = [], {}, []
    for statement in _STATEMENT.findall(re.sub("//.*", "", body)):
        if statement == "{":
            scopes.append({})
        elif statement == "}":
            scopes.pop()
        elif statement.endswith(":"):
            labels[statement[:-1]] = len(instructions)
        elif statement.startswith(".reg") and scopes:
            scopes[-1] |= {name: f"{name}@{len(scopes)}" for name in re.findall(r"[%\w]+(?=\s*[,;])", statement)}
        elif not statement.startswith("."):
            instructions.append(_instruction(statement, scopes))
    return instructions, labels


def _body(text, opening):
    depth = 0
    for brace in re.compile("[{}]").finditer(text, opening):
        depth += 1 if brace[0] == "{" else -1
        if not depth:
            return text[opening + 1 : brace.start()]
    raise ValueError("a kernel has no end")


def entry(text, name):
    start = text.index(f".entry {name}(")
    opening = text.index("{", start)
    head, body = text[start:opening], _body(text, opening)
    bound = re.search(r"\.maxntid (\d+)", head)
    parameters = re.findall(r"[\w$]+_param_\d+", head)
    return Entry(parameters, int(bound[1]) if bound else 1024, variables(body), *_instructions(body))


def joins(entry):
    """For each branch, where the lanes that it parts meet again: its immediate post-dominator."""
    code, backwards = entry.instructions, networkx.DiGraph()
    jumps = {place for place, instruction in enumerate(code) if instruction.name in ("bra", "ret", "exit", "trap")}
    points = sorted({0, *entry.labels.values(), *jumps, *(place + 1 for place in jumps)} - {len(code)})
    for place, following in itertools.pairwise([*points, EXIT]):
        if place in jumps:
            backwards.add_edge(entry.labels[code[place].operands[0]] if code[place].name == "bra" else EXIT, place)
        if place not in jumps or code[place].guard:
            backwards.add_edge(following, place)
    return networkx.immediate_dominators(backwards, EXIT)
