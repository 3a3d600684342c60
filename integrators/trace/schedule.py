"""Orders a program's operations so that independent chains run side by side.

A formula is traced one chain at a time. Left so, each operation waits for the one before it, and
the processor cannot look far enough ahead to find other work. The order never changes a result.
"""

from integrators.trace.program import Program

# Roughly, the operations that could be started while waiting for one.
FREE = ("input", "constant", "literal", "cast", "neg", "pick", "column")
_SLOW = {"sqrt": 28, "reciprocal": 18, "rsqrt": 46, "take": 40, "spline": 200}
_USUAL = 3


def schedule(program: Program) -> list[int]:
    """The operations' indices: at each turn, the ready one with the longest chain after it."""
    operations = program.operations
    delay = [0 if o.op in FREE else _SLOW.get(o.op, _USUAL) for o in operations]
    users: list[list[int]] = [[] for _ in operations]
    chain = list(delay)
    for index in reversed(range(len(operations))):
        for argument in set(operations[index].arguments):
            users[argument].append(index)
            chain[argument] = max(chain[argument], delay[argument] + chain[index])

    missing = [len(set(o.arguments)) for o in operations]
    ready_at = [0] * len(operations)
    waiting = [index for index, count in enumerate(missing) if not count]
    order, clock = [], 0
    while waiting:
        index = min(waiting, key=lambda k: (delay[k] > 0, max(ready_at[k], clock), -chain[k]))
        waiting.remove(index)
        order.append(index)
        if delay[index]:
            clock = max(ready_at[index], clock) + 1
        done = clock - 1 + delay[index] if delay[index] else ready_at[index]
        for user in users[index]:
            ready_at[user] = max(ready_at[user], done)
            missing[user] -= 1
            if not missing[user]:
                waiting.append(user)
    return order
