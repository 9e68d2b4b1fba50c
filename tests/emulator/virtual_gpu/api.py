"""The functions of CUDA's runtime and driver that CuPy calls."""

import itertools

from cupy_backends.cuda.api import driver, runtime

from . import memory, patching, streams
from .ptx import machine
from .state import DeviceFault, Launch, current, hardware, record

_OUT_OF_MEMORY, _INVALID_DEVICE, _ILLEGAL_ADDRESS = 2, 101, 700
_MOST_RESIDENT_BLOCKS, _RESERVED_SHARED = 106, 111  # attributes of a device
_HOST, _DEVICE = 1, 2  # kinds of memory
_MOST_DYNAMIC_SHARED = 8  # an attribute of a function
_handles, _loaded = itertools.count(0x10000, 0x10), {}


def _attribute(number, _device):
    return {
        runtime.cudaDevAttrMaxThreadsPerBlock: 1024,
        runtime.cudaDevAttrMaxSharedMemoryPerBlock: hardware.shared_bytes,
        runtime.cudaDevAttrWarpSize: 32,
        runtime.cudaDevAttrClockRate: 1_500_000,
        runtime.cudaDevAttrMultiProcessorCount: 1,
        runtime.cudaDevAttrMaxThreadsPerMultiProcessor: hardware.resident_threads,
        _MOST_RESIDENT_BLOCKS: hardware.resident_blocks,
        _RESERVED_SHARED: hardware.reserved_shared_bytes,
        75: hardware.architecture // 10,
        76: hardware.architecture % 10,
        runtime.cudaDevAttrMaxSharedMemoryPerMultiprocessor: hardware.opt_in_shared_bytes
        + hardware.reserved_shared_bytes,
        runtime.cudaDevAttrMaxRegistersPerMultiprocessor: 65536,
        runtime.cudaDevAttrMaxSharedMemoryPerBlockOptin: hardware.opt_in_shared_bytes,
    }.get(number, 0)


def _set_device(device):
    if not 0 <= device < hardware.devices:
        raise runtime.CUDARuntimeError(_INVALID_DEVICE)
    current.device = device


def _malloc(size):
    if size > hardware.memory:
        raise runtime.CUDARuntimeError(_OUT_OF_MEMORY)
    start = memory.allocate(size, pinned=False)
    machine.declare_array(start, size, current.device)
    return start


def _memory_type(address):
    block = memory.block_at(address)
    return 0 if block is None else _HOST if block.pinned else _DEVICE


def _pointer_attributes(address):
    block, kind = memory.block_at(address), _memory_type(address)
    return runtime.PointerAttributes(block.device if block else -2, address * bool(kind), address * (kind < 2), kind)


def _keep(thing):
    handle = next(_handles)
    _loaded[handle] = thing
    return handle


def _function_attribute(attribute, function):
    kernel = _loaded[function]
    return {0: kernel.most_threads, 1: kernel.static_shared_bytes, _MOST_DYNAMIC_SHARED: kernel.granted}.get(
        attribute, 0
    )


def _set_function_attribute(function, attribute, value):
    if attribute == _MOST_DYNAMIC_SHARED:
        _loaded[function].grant(value)


def _launch(function, blocks, blocks_y, blocks_z, threads, threads_y, threads_z, shared_bytes, handle, arguments, _):
    kernel, stream = _loaded[function], streams.on_current_device(handle).begin()
    if (blocks_y, blocks_z, threads_y, threads_z) != (1, 1, 1, 1):
        raise NotImplementedError("grids and blocks have one dimension here")
    if kernel.device != current.device:
        raise DeviceFault(f"{kernel.name} was loaded on device {kernel.device}, and is launched on another")
    cost, accesses = kernel.run(blocks, threads, shared_bytes, arguments)
    record.launches.append(Launch(kernel.name, current.device, stream.handle, blocks, threads, shared_bytes, cost))
    for start, stop, writes in accesses:
        memory.touch(stream, start, stop, writes)


def _nothing(*_):
    return None


_RUNTIME = {
    "_ensure_context": _nothing,
    "driverGetVersion": lambda: 13000,
    "runtimeGetVersion": driver.get_build_version,
    "getDevice": lambda: current.device,
    "setDevice": _set_device,
    "getDeviceCount": lambda: hardware.devices,
    "getDeviceProperties": lambda _: {"name": b"an emulated GPU", "warpSize": 32},
    "deviceGetAttribute": _attribute,
    "deviceCanAccessPeer": lambda *_: 0,
    "deviceSynchronize": streams.synchronize_device,
    "memGetInfo": lambda: (max(hardware.memory - memory.device_bytes(), 0), hardware.memory),
    "malloc": _malloc,
    "free": memory.free,
    "hostAlloc": lambda size, _: memory.allocate(size, pinned=True),
    "freeHost": memory.free,
    "hostRegister": lambda start, size, _: memory.register(start, size, pinned=True),
    "hostUnregister": memory.unregister,
    "pointerGetAttributes": _pointer_attributes,
    "pointerGetMemoryType": _memory_type,
    "memcpy": memory.copy_and_wait,
    "memcpyAsync": lambda target, source, size, _, stream: memory.copy(target, source, size, stream),
    "memcpyPeer": lambda target, _to, source, _from, size: memory.copy(target, source, size, 0),
    "memcpyPeerAsync": lambda target, _to, source, _from, size, stream: memory.copy(target, source, size, stream),
    "memset": memory.fill,
    "memsetAsync": memory.fill,
    "streamCreate": streams.create,
    "streamCreateWithFlags": streams.create,
    "streamCreateWithPriority": streams.create,
    "streamDestroy": _nothing,  # its work still counts
    "streamGetFlags": lambda handle: int(not streams.find(handle).blocking),
    "streamIsCapturing": lambda _: 0,
    "streamQuery": streams.query,
    "streamSynchronize": streams.synchronize,
    "streamWaitEvent": streams.wait_for_event,
    "eventCreate": streams.create_event,
    "eventCreateWithFlags": streams.create_event,
    "eventDestroy": streams.destroy_event,
    "eventQuery": streams.query_event,
    "eventRecord": streams.record_event,
    "eventSynchronize": streams.synchronize_event,
}
_DRIVER = {
    "moduleLoadData": lambda image: _keep(machine.Module(image.decode().rstrip("\0"))),
    "moduleGetFunction": lambda module, name: _keep(_loaded[module].kernel(name)),
    "moduleGetGlobal": lambda module, name: _loaded[module].addresses[name],
    "moduleUnload": _nothing,
    "funcGetAttribute": _function_attribute,
    "funcSetAttribute": _set_function_attribute,
    "launchKernel": _launch,
}


def _while_alive(function):
    def call(*arguments):
        if hardware.fault:
            raise runtime.CUDARuntimeError(_ILLEGAL_ADDRESS)
        return function(*arguments)

    return call


def install():
    """Letting go of something never fails, as CuPy would only print that error."""
    releases = {"free", "freeHost", "streamDestroy", "eventDestroy", "moduleUnload"}
    for module, functions in ((runtime, _RUNTIME), (driver, _DRIVER)):
        for name, function in functions.items():
            patching.replace(module, name, function if name in releases else _while_alive(function))
