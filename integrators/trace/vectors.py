"""The vector idioms that LLVM's own builder lacks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from llvmlite import ir

SINGLE, DOUBLE = ir.FloatType(), ir.DoubleType()
INT32, INT64 = ir.IntType(32), ir.IntType(64)


class VectorBuilder(ir.IRBuilder):
    """Builds instructions on vectors whose lengths are powers of two."""

    def load_vector(self, address: ir.Value, width: int) -> ir.Value:
        vector = ir.VectorType(address.type.pointee, width)
        return self.load(self.bitcast(address, vector.as_pointer()), align=4)

    def store_vector(self, vector: ir.Value, address: ir.Value) -> None:
        self.store(vector, self.bitcast(address, vector.type.as_pointer()), align=4)

    def shuffle(self, a: ir.Value, b: ir.Value, lanes: Sequence[int]) -> ir.Value:
        """The given lanes of `a` followed by `b`."""
        return self.shuffle_vector(a, b, ir.Constant(ir.VectorType(INT32, len(lanes)), list(lanes)))

    def splat(self, scalar: ir.Value, width: int) -> ir.Value:
        empty = ir.Constant(ir.VectorType(scalar.type, width), ir.Undefined)
        return self.shuffle(self.insert_element(empty, scalar, INT32(0)), empty, [0] * width)

    def gather(self, table: ir.Value, index: ir.Value, columns: int) -> list[ir.Value]:
        """The columns of each lane's row of `table`. Plain loads beat the processor's gather."""
        count = index.type.count
        staged = self.scratch(count, INT32)
        rows = self.fptosi(index, ir.VectorType(INT32, count))
        self.store_vector(self.mul(rows, ir.Constant(rows.type, [columns] * count)), staged)
        starts = [self.load(self.gep(staged, [INT32(k)])) for k in range(count)]
        return self.transpose([self.load_vector(self.gep(table, [k]), columns) for k in starts])

    def join(self, vectors: Sequence[ir.Value]) -> ir.Value:
        """Vectors of one length, end to end."""
        if len(vectors) == 1:
            return vectors[0]
        first, second = (
            self.join(vectors[: len(vectors) // 2]),
            self.join(vectors[len(vectors) // 2 :]),
        )
        return self.shuffle(first, second, range(2 * first.type.count))

    def transpose(self, rows: Sequence[ir.Value]) -> list[ir.Value]:
        """The columns of the matrix with these rows."""
        height, width = len(rows), rows[0].type.count
        if height > width:
            blocks = [self.transpose(rows[k : k + width]) for k in range(0, height, width)]
            return [self.join(pieces) for pieces in zip(*blocks, strict=True)]
        # Swap the off-diagonal blocks of size 1, 2, 4...
        rows, size = list(rows), 1
        while size < height:
            low = [k + (width - size if k & size else 0) for k in range(width)]
            for top in (k for k in range(height) if not k & size):
                a, b = rows[top], rows[top + size]
                rows[top] = self.shuffle(a, b, low)
                rows[top + size] = self.shuffle(a, b, [k + size for k in low])
            size *= 2
        return [
            self.shuffle(row, row, range(first, first + height))
            for first in range(0, width, height)
            for row in rows
        ]

    def intrinsic(self, name: str, *arguments: ir.Value) -> ir.Value:
        """One of LLVM's elementwise functions, such as `sqrt`."""
        vector = arguments[0].type
        bits = 64 if vector.element == DOUBLE else 32
        return self._named_call(f"llvm.{name}.v{vector.count}f{bits}", *arguments)

    def rsqrt_estimate(self, x: ir.Value) -> ir.Value:
        """AVX-512's 14-bit estimate of 1/√x."""
        width = min(x.type.count, 8)
        name = f"llvm.x86.avx512.rsqrt14.pd.{64 * width}"
        pieces = [self.shuffle(x, x, range(k, k + width)) for k in range(0, x.type.count, width)]
        return self.join([self._named_call(name, p, p, ir.IntType(8)(-1)) for p in pieces])

    def scratch(self, count: int, element: ir.Type) -> ir.Value:
        """The address of `count` elements on the stack."""
        with self.goto_entry_block():
            space = self.alloca(ir.ArrayType(element, count))
            space.align = 64
            return self.bitcast(space, element.as_pointer())

    @contextmanager
    def counting(self, count: int) -> Iterator[ir.Value]:
        """A loop, whose counter runs from 0 to `count` − 1."""
        before, body, after = self.block, self.append_basic_block(), self.append_basic_block()
        self.branch(body)
        self.position_at_end(body)
        counter = self.phi(INT64)
        yield counter
        following = self.add(counter, INT64(1))
        counter.add_incoming(INT64(0), before)
        counter.add_incoming(following, self.block)
        self.cbranch(self.icmp_signed("<", following, INT64(count)), body, after)
        self.position_at_end(after)

    def _named_call(self, name: str, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
        function = self.module.globals.get(name) or ir.Function(self.module, signature, name)
        return self.call(function, arguments)
