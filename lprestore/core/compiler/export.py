"""From numba's output to an object file that runs without numba.

A loop gets the entry `int entry(slots, results)`, which builds its arguments as `arguments.py` lays them out.
This rests on numba's private interface. Where that has changed it raises, and `loops.py` falls back.
"""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from lprestore.core.compiler.arguments import SLOT_FORMATS
from lprestore.core.compiler.extensions import Compilable
from lprestore.core.compiler.jit import c_types, generated_code, native_callable
from lprestore.core.compiler.machine_code import ENTRY, MachineCode, processor

_SLOT = ir.IntType(64)
_SLOT_TYPES = {"b": types.uint8, "i": types.int64, "u": types.uint64, "f": types.float64}
# NumPy's C interface fixes these places in an array object, in pointers from the end of Python's header.
_DATA, _SHAPE, _STRIDES = 0, 2, 3
_RUNTIME_PREFIXES = ("numba", "NRT_", "Py", "_Py", "_Z")


def export_loop(loop: Compilable, arguments: tuple[Any, ...]) -> MachineCode | None:
    return _export(loop, tuple(map(numba.typeof, arguments)), _entry_from_slots)


def export_c_function(function: Compilable, dtype: Any) -> MachineCode | None:
    return _export(function, c_types(dtype), _direct_entry)


def _export(
    loop: Compilable, kinds: tuple[Any, ...], add_entry: Callable[[Any, Any], str]
) -> MachineCode | None:
    """None for a loop that needs numba's runtime."""
    module, entry = llvm.parse_assembly(generated_code(loop, kinds)), ir.Module()
    entry.triple, entry.data_layout = module.triple, module.data_layout
    compiled = native_callable(loop).overloads[kinds]
    if isinstance(compiled.signature.return_type, types.Array):
        return None
    results = add_entry(entry, compiled)
    _drop_reference_counting(entry)
    module.link_in(llvm.parse_assembly(str(entry)))
    image = _object_file(module)
    return MachineCode(image, results) if image else None


def _drop_reference_counting(module: Any) -> None:
    """Python holds the arguments, and code that allocates is not exported. These replace numba's own."""
    for name in ("NRT_incref", "NRT_decref"):
        nothing = ir.Function(module, ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t]), name)
        nothing.attributes.add("alwaysinline")
        ir.IRBuilder(nothing.append_basic_block()).ret_void()


def _object_file(module: Any) -> bytes:
    """Empty if the code refers to numba's runtime, or to an address in this process."""
    cpu = processor()
    machine = llvm.Target.from_triple(cpu.triple).create_target_machine(
        cpu.name, cpu.features, opt=3, reloc="pic", codemodel="jitdefault", jit=True
    )
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name != ENTRY:
            each.linkage = "internal"
    # The code is optimised already. This drops the copies of functions that were inlined everywhere.
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_global_opt_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    needed = [each.name for each in module.functions if each.is_declaration]
    needed += [each.name for each in module.global_variables if "dynamic.globals" in each.name]
    return b"" if any(name.startswith(_RUNTIME_PREFIXES) for name in needed) else machine.emit_object(module)


def _call(builder: Any, compiled: Any, values: Any) -> Any:
    """The status and the result."""
    context, signature = compiled.target_context, compiled.signature
    callee = context.declare_function(builder.module, compiled.fndesc)
    return context.call_conv.call_function(builder, callee, signature.return_type, signature.args, values)


def _direct_entry(module: Any, compiled: Any) -> str:
    kinds = list(map(compiled.target_context.get_value_type, compiled.signature.args))
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), kinds), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    _call(builder, compiled, entry.args)
    builder.ret_void()
    return ""


def _entry_from_slots(module: Any, compiled: Any) -> str:
    """Returns the format of the results."""
    context, returned = compiled.target_context, compiled.signature.return_type
    entry = ir.Function(module, ir.FunctionType(ir.IntType(32), [_SLOT.as_pointer()] * 2), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    slots, results = (_slots(builder, row) for row in entry.args)
    values = [_read(context, builder, kind, slots) for kind in compiled.signature.args]
    status, result = _call(builder, compiled, values)
    if isinstance(returned, types.Tuple | types.UniTuple):
        parts = zip(returned, cgutils.unpack_tuple(builder, result), strict=True)
        formats = "".join(_write(context, builder, *part, next(results)) for part in parts) + ","
    else:
        formats = "" if returned == types.none else _write(context, builder, returned, result, next(results))
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return formats


def _slots(builder: Any, row: Any) -> Iterator[Any]:
    return (builder.gep(row, [_SLOT(n)]) for n in count())


def _read(context: Any, builder: Any, kind: Any, slots: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, each, slots) for each in kind])
    if isinstance(kind, types.Array):
        return _read_array(context, builder, kind, builder.load(next(slots)))
    wide = _SLOT_TYPES[as_dtype(kind).kind]
    value = builder.load(builder.bitcast(next(slots), context.get_value_type(wide).as_pointer()))
    return (
        cgutils.is_true(builder, value) if kind == types.boolean else context.cast(builder, value, wide, kind)
    )


def _read_array(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    fields = builder.add(address, _SLOT(object.__basicsize__))
    fields = builder.inttoptr(fields, cgutils.intp_t.as_pointer().as_pointer())
    data, *lists = (builder.load(builder.gep(fields, [_SLOT(n)])) for n in (_DATA, _SHAPE, _STRIDES))
    shape, strides = ([builder.load(builder.gep(row, [_SLOT(n)])) for n in range(kind.ndim)] for row in lists)
    array = context.make_array(kind)(context, builder)
    data, size = builder.bitcast(data, array.data.type), as_dtype(kind.dtype).itemsize
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
    return array._getvalue()


def _write(context: Any, builder: Any, kind: Any, value: Any, slot: Any) -> str:
    letter = as_dtype(types.unliteral(kind)).kind
    wide = context.cast(builder, value, kind, _SLOT_TYPES[letter])
    builder.store(wide, builder.bitcast(slot, wide.type.as_pointer()))
    return SLOT_FORMATS[letter]
