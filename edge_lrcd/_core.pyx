# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
"""A thin wrapper of the C core. Arguments are checked in _detector.py."""

from cpython.buffer cimport PyBUF_FORMAT, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport NAN
from libc.string cimport memcpy

from ._lrcd cimport *

import numpy as np

cdef type ndarray = np.ndarray

# Samples between looks at Ctrl-C.
cdef size_t RUN_SLICE = 16384
cdef size_t TRACE_SLICE = 256


cdef class Core:
    cdef lrcd_profile profile
    cdef lrcd_detector detector
    cdef void *image
    cdef uint64_t *memory
    cdef host_leaper *leaper
    cdef bint busy

    def __init__(self, bytes image):
        if self.image:
            raise RuntimeError("a detector is set up once; make a new one")
        self.image = PyMem_Malloc(len(image))
        if not self.image:
            raise MemoryError
        memcpy(self.image, <char *>image, len(image))
        cdef int status = lrcd_profile_decode(&self.profile, self.image, len(image))
        if status:
            raise ValueError(f"the core refused the profile with error {status}")
        cdef size_t size = lrcd_memory_bytes(&self.profile)
        self.memory = <uint64_t *>PyMem_Malloc(size)
        if not self.memory:
            raise MemoryError
        lrcd_init(&self.detector, &self.profile, self.memory, size)
        self.leaper = host_leaper_new(&self.profile)
        if not self.leaper:
            raise MemoryError

    def __dealloc__(self):
        PyMem_Free(self.image)
        PyMem_Free(self.memory)
        host_leaper_free(self.leaper)

    cdef inline int check_idle(self) except -1:
        if self.busy or not self.leaper:
            raise RuntimeError("this detector is running in another thread; give each thread its own")
        return 0

    cdef bint read_plain(self, sample, double *values) except -1:
        """Copy a float array, or a list or tuple of numbers; false for anything else."""
        cdef Py_ssize_t i, count = self.profile.input_count
        cdef Py_buffer view
        cdef bint plain
        if type(sample) is list or type(sample) is tuple:
            if len(sample) != count:
                return False
            for i in range(count):
                value = sample[i]
                if not (isinstance(value, float) or (isinstance(value, int) and abs(value) < 1e300)):
                    return False
                values[i] = value
            return True
        if type(sample) is not ndarray:
            return False
        try:
            PyObject_GetBuffer(sample, &view, PyBUF_STRIDES | PyBUF_FORMAT)
        except ValueError:
            return False
        plain = view.ndim == 1 and view.shape[0] == count and view.format[0] in b"df"
        for i in range(count if plain else 0):
            if view.format[0] == b"d":
                values[i] = (<double *>(<char *>view.buf + i * view.strides[0]))[0]
            else:
                values[i] = (<float *>(<char *>view.buf + i * view.strides[0]))[0]
        PyBuffer_Release(&view)
        return plain

    def update(self, sample):
        """Take one sample. Returns True while in alarm."""
        cdef double values[LRCD_MAX_CHANNELS]
        if not self.read_plain(sample, values) and not self.read_plain(self._as_sample(sample), values):
            raise TypeError("cannot read the sample")
        self.check_idle()
        return host_update(&self.detector, values) & LRCD_ALARM != 0

    def reset(self):
        """Forget every sample, as if newly made."""
        self.check_idle()
        lrcd_reset(&self.detector)

    @property
    def samples(self):
        """Samples seen since the last reset."""
        return self.detector.samples

    @property
    def invalid_samples(self):
        """Of those, the ones skipped because a channel was NaN or infinite."""
        return self.detector.invalid_samples

    def _event(self):
        cdef lrcd_event *event = &self.detector.event
        return {
            "start": event.start,
            "end": event.end,
            "value": event.value,
            "window": event.window,
            "side": event.side,
            "channels": [event.channels[i] for i in range(event.channel_count)],
        }

    cdef set_event(self, saved):
        cdef lrcd_event *event = &self.detector.event
        event.start, event.end, event.value = saved["start"], saved["end"], saved["value"]
        event.window, event.side, event.channel_count = saved["window"], saved["side"], len(saved["channels"])
        for i, channel in enumerate(saved["channels"]):
            event.channels[i] = channel

    cdef void read_eigenvalues(self, double *eigenvalues) noexcept nogil:
        cdef unsigned k
        cdef float value
        for k in range(2u * self.profile.window_count):
            eigenvalues[k] = NAN if lrcd_eigenvalue(&self.detector, k >> 1, k & 1, &value) else value

    def _eigenvalues(self):
        self.check_idle()
        eigenvalues = np.empty((self.profile.window_count, 2))
        cdef double[:, ::1] view = eigenvalues
        self.read_eigenvalues(&view[0, 0])
        return eigenvalues

    def _run(self, const double[:, ::1] samples, uint8_t[::1] flags, double[:, :, ::1] trace):
        """Fill the flags, and the trace unless it is None. Returns the events that ended."""
        cdef size_t at = 0, end, count = samples.shape[0]
        cdef bint traced = trace is not None
        ended = []
        self.check_idle()
        self.busy = True
        try:
            while at < count:
                end = min(count, at + (TRACE_SLICE if traced else RUN_SLICE))
                with nogil:
                    if not traced:
                        at += host_run(&self.detector, self.leaper, &samples[at, 0], end - at, &flags[at])
                    while traced and at < end:
                        flags[at] = <uint8_t>host_update(&self.detector, &samples[at, 0])
                        self.read_eigenvalues(&trace[at, 0, 0])
                        at += 1
                        if flags[at - 1] & LRCD_ENDED:
                            break
                if flags[at - 1] & LRCD_ENDED:
                    ended.append(self._event())
                PyErr_CheckSignals()
        finally:
            self.busy = False
        return ended

    def _counts(self, const double[:, ::1] samples, int32_t[:, ::1] counts):
        cdef Py_ssize_t at
        with nogil:
            for at in range(samples.shape[0]):
                host_counts(&self.profile, &samples[at, 0], &counts[at, 0])

    def _condition(self, const double[:, ::1] samples, double[:, ::1] whitened):
        cdef Py_ssize_t at, i
        cdef int32_t row[LRCD_MAX_CHANNELS]
        cdef bint used
        with nogil:
            for at in range(samples.shape[0]):
                used = host_condition(&self.detector, &samples[at, 0], row)
                for i in range(whitened.shape[1]):
                    whitened[at, i] = row[i] / 4096.0 if used else NAN

    def _state(self):
        """All that decides the future, and nothing that only makes it quicker."""
        self.check_idle()
        cdef lrcd_state *state = &self.detector.state
        cdef int32_t row[LRCD_MAX_CHANNELS]
        cdef lrcd_watch *watch
        cdef unsigned p = self.profile.channel_count, i, k
        rows, latches = [], []
        for k in range(min(state.filled, state.slots - 1), 0, -1):
            host_read_row(&self.detector, k, row)
            rows.append([row[i] for i in range(p)])
        for k in range(2u * self.profile.window_count):
            watch = &state.tracks[k >> 1].watches[k & 1]
            if watch.latched:
                direction = [watch.direction[i] for i in range(p)]
                latches.append({"phase": watch.latched, "lead": watch.lead, "direction": direction})
            else:
                latches.append(None)
        return {
            "samples": self.detector.samples,
            "invalid_samples": self.detector.invalid_samples,
            "event": self._event(),
            "strength": state.strength,
            "calm": state.calm,
            "over": state.over,
            "guard": state.guard,
            "followers": [state.followers[i] for i in range(p if state.followers else 0)],
            "history": [state.history[i] for i in range(p * self.profile.order)],
            "latches": latches,
            "rows": rows,
        }

    def _set_state(self, saved):
        """The reverse of _state, for a state that _saved_state.py has checked."""
        self.reset()
        cdef lrcd_state *state = &self.detector.state
        cdef int32_t row[LRCD_MAX_CHANNELS]
        cdef lrcd_watch *watch
        cdef unsigned i, k
        for values in saved["rows"]:
            for i, value in enumerate(values):
                row[i] = value
            host_restore_row(&self.detector, row)
        for k, latch in enumerate(saved["latches"]):
            if latch:
                watch = &state.tracks[k >> 1].watches[k & 1]
                watch.latched = state.latched = latch["phase"]
                watch.lead = latch["lead"]
                for i, value in enumerate(latch["direction"]):
                    watch.direction[i] = value
        for i, follower in enumerate(saved["followers"]):
            state.followers[i] = follower
        for i, value in enumerate(saved["history"]):
            state.history[i] = value
        self.detector.samples = saved["samples"]
        self.detector.invalid_samples = saved["invalid_samples"]
        self.set_event(saved["event"])
        state.strength = saved["strength"]
        state.calm = saved["calm"]
        state.over = saved["over"]
        state.guard = saved["guard"]
