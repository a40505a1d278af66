# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
"""A thin wrapper of the C core. Arguments are checked in _detector.py."""

from cpython.buffer cimport PyBUF_FORMAT, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport NAN
from libc.string cimport memcpy, memset

from ._lrcd cimport *

import numpy as np

cdef type ndarray = np.ndarray

# Samples between looks at Ctrl-C.
cdef size_t RUN_SLICE = 65536
cdef size_t TRACE_SLICE = 1024


cdef dict event_members(const lrcd_event *event):
    return {
        "start": event.start,
        "end": event.end,
        "value": event.value,
        "window": event.window,
        "side": event.side,
        "channels": [event.channels[i] for i in range(event.channel_count)],
        "kind": event.kind,
        "regime": event.regime,
        "pitch": event.pitch,
    }


cdef dict event_struct(members):
    channels = list(members["channels"])
    return members | {"channel_count": len(channels), "channels": channels + [0] * (4 - len(channels))}


include "_learner.pxi"


cdef class Core:
    cdef lrcd_profile profile
    cdef lrcd_detector detector
    cdef void *image
    cdef size_t image_size
    cdef Learner learner  # None unless it is learning
    cdef uint64_t *memory
    cdef host_leaper *leaper
    cdef host_tracer *tracer
    cdef bint busy

    def __init__(self, bytes image):
        if self.image:
            raise RuntimeError("a detector is set up once; make a new one")
        self.decode(image)
        cdef size_t size = lrcd_memory_bytes(&self.profile)
        self.memory = <uint64_t *>PyMem_Malloc(size)
        if not self.memory:
            raise MemoryError
        lrcd_init(&self.detector, &self.profile, self.memory, size)
        self.leaper = host_leaper_new(&self.profile)
        if not self.leaper:
            raise MemoryError

    cdef decode(self, bytes image):
        cdef void *copy = PyMem_Malloc(len(image))
        if not copy:
            raise MemoryError
        memcpy(copy, <char *>image, len(image))
        cdef int status = lrcd_profile_decode(&self.profile, copy, len(image))
        if status:
            PyMem_Free(copy)
            raise ValueError(f"the core refused the profile with error {status}")
        PyMem_Free(self.image)
        self.image, self.image_size = copy, len(image)

    def _learn(self, uint32_t count, bint add):
        """Returns what Learner.outcome does. A refusal leaves the detector as it was."""
        cdef Learner learner = Learner()
        self.check_idle()
        if learner.start(self, count, add) == LRCD_LEARNING:
            self.learner = learner
        return learner.outcome()

    @property
    def learning(self):
        """True from `learn` until its samples have come, or it is refused."""
        return self.learner is not None

    cdef end_learning(self):
        """Watch again: with the learnt profile if there is one, and otherwise with the old."""
        cdef Learner learner = self.learner
        outcome, self.learner = learner.outcome(), None
        try:
            if learner.core.status == LRCD_LEARNT:
                self.decode(outcome[3])
        finally:
            lrcd_learn_resume(&learner.core, &self.profile)
        host_leaper_free(self.leaper)
        host_tracer_free(self.tracer)
        self.leaper, self.tracer = host_leaper_new(&self.profile), NULL
        if not self.leaper:
            raise MemoryError
        self._learning_ended(*outcome)

    cdef size_t run_learning(
        self, const double[:, ::1] samples, const int64_t[::1] gaps, uint8_t[::1] flags
    ) except? 0:
        """Take samples until the learning ends. Returns how many."""
        cdef size_t at = 0
        cdef Py_ssize_t next_gap = 0
        while at < <size_t>samples.shape[0] and self.learner.core.status == LRCD_LEARNING:
            if next_gap < gaps.shape[0] and <size_t>gaps[next_gap] == at:
                lrcd_gap(&self.detector)
                next_gap += 1
            flags[at] = self.learner.update(&samples[at, 0])
            at += 1
        return at

    def __dealloc__(self):
        PyMem_Free(self.image)
        PyMem_Free(self.memory)
        host_leaper_free(self.leaper)
        host_tracer_free(self.tracer)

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
        if self.learner is not None:
            self.learner.update(values)
            if self.learner.core.status != LRCD_LEARNING:
                self.end_learning()
            return False
        return host_update(&self.detector, values) & LRCD_ALARM != 0

    def reset(self):
        """Forget every sample, as if newly made."""
        self.check_idle()
        if self.learner is not None:
            self.end_learning()
        lrcd_reset(&self.detector)

    @property
    def samples(self):
        """Samples seen since the last reset."""
        return self.detector.samples

    @property
    def invalid_samples(self):
        """Of those, the ones skipped because a channel was NaN or infinite."""
        return self.detector.invalid_samples

    def gap(self):
        """Say that time has passed unseen before the next sample."""
        self.check_idle()
        lrcd_gap(&self.detector)

    @property
    def score(self):
        """How near the alarm is: 1 or more while a view is past its threshold, and less otherwise."""
        self.check_idle()
        return 0.0 if self.learning else lrcd_score(&self.detector)

    def _regime(self):
        return 0 if self.learning else lrcd_regime(&self.detector)

    def _set_regime(self, int regime):
        self.check_idle()
        return lrcd_set_regime(&self.detector, regime)

    def _event(self):
        return event_members(&self.detector.event)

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
        if self.learning:
            eigenvalues[:] = NAN
        return eigenvalues

    def _run(
        self,
        const double[:, ::1] samples,
        const int64_t[::1] gaps,
        uint8_t[::1] flags,
        uint8_t[::1] regimes,
        double[:, :, ::1] trace,
        double[::1] scores,
    ):
        """Fill the flags, and those of the other outputs that are not None. Returns the events that ended."""
        cdef size_t at = 0, first, end, count = samples.shape[0]
        cdef Py_ssize_t next_gap = 0
        cdef bint traced = trace is not None, scored = scores is not None, labelled = regimes is not None
        cdef int regime
        ended = []
        self.check_idle()
        if self.learner is not None:
            at = self.run_learning(samples, gaps, flags)
            next_gap = np.searchsorted(gaps, at)
            if labelled:
                regimes[:at] = 0
            if traced:
                trace[:at, :, :] = NAN
            if scored:
                scores[:at] = 0
            if at and flags[0] & LRCD_ENDED:
                ended.append(self._event())
            if self.learner.core.status != LRCD_LEARNING:
                self.end_learning()
                if labelled:
                    regimes[at - 1] = <uint8_t>lrcd_regime(&self.detector)
        if (traced or scored) and not self.tracer:
            self.tracer = host_tracer_new(&self.profile)
            if not self.tracer:
                raise MemoryError
        self.busy = True
        try:
            while True:
                if next_gap < gaps.shape[0] and <size_t>gaps[next_gap] == at:
                    lrcd_gap(&self.detector)
                    next_gap += 1
                if at == count:
                    break
                end = min(count, at + (TRACE_SLICE if traced or scored else RUN_SLICE))
                if next_gap < gaps.shape[0]:
                    end = min(end, <size_t>gaps[next_gap])
                with nogil:
                    while at < end:
                        first, regime = at, lrcd_regime(&self.detector)
                        if traced or scored:
                            at += host_trace(
                                &self.detector,
                                self.tracer,
                                &samples[at, 0],
                                end - at,
                                &flags[at],
                                &trace[at, 0, 0] if traced else NULL,
                                &scores[at] if scored else NULL,
                            )
                        else:
                            at += host_run(&self.detector, self.leaper, &samples[at, 0], end - at, &flags[at])
                        if labelled:  # only the last sample of a run can have changed the regime
                            memset(&regimes[first], regime, at - first)
                            regimes[at - 1] = <uint8_t>lrcd_regime(&self.detector)
                        if flags[at - 1] & LRCD_ENDED:
                            break
                if flags[at - 1] & LRCD_ENDED:
                    ended.append(self._event())
                PyErr_CheckSignals()
        finally:
            self.busy = False
        return ended

    def _inspect(self, const double[:, ::1] samples, const int64_t[::1] gaps, int32_t[:, ::1] table):
        cdef lrcd_layer *layer = self.detector.layer
        cdef Py_ssize_t at, k, next_gap = 0, gauges = self.profile.views.gauge_count
        with nogil:
            for at in range(samples.shape[0]):
                if next_gap < gaps.shape[0] and gaps[next_gap] == at:
                    lrcd_gap(&self.detector)
                    next_gap += 1
                table[at, 0] = host_update(&self.detector, &samples[at, 0])
                table[at, 1] = lrcd_regime(&self.detector)
                table[at, 2] = layer.course.doubt
                table[at, 3] = layer.course.narrow
                table[at, 4] = layer.course.recovery
                table[at, 5] = layer.course.unsettled
                for k in range(gauges):
                    table[at, 6 + k] = lrcd_gauge_median(&layer.gauges[k])
                for k in range(table.shape[1] - 6 - gauges):
                    table[at, 6 + gauges + k] = layer.tones[k].excess[lrcd_highest_band(&layer.tones[k])]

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
            "views": self.views_state() if self.detector.layer else None,
        }

    cdef dict views_state(self):
        cdef lrcd_layer *layer = self.detector.layer
        cdef unsigned p = self.profile.channel_count, gauges = self.profile.views.gauge_count, i
        cdef dict course = layer.course
        return {
            "course": course | {"pending": event_members(&layer.course.pending)},
            "readings": [layer.readings[i] for i in range(p)],
            "gauges": [layer.gauges[i] for i in range(gauges)],
            "cells": [layer.cells[i] for i in range(gauges * p)],
            "tones": [layer.tones[i] for i in range(p if layer.tones else 0)],
        }

    cdef set_views_state(self, saved):
        cdef lrcd_layer *layer = self.detector.layer
        cdef unsigned i
        lrcd_set_regime(&self.detector, saved["course"]["regime"])
        layer.course = saved["course"] | {"pending": event_struct(saved["course"]["pending"])}
        for i, value in enumerate(saved["readings"]):
            layer.readings[i] = value
        for i, value in enumerate(saved["gauges"]):
            layer.gauges[i] = value
        for i, value in enumerate(saved["cells"]):
            layer.cells[i] = value
        for i, value in enumerate(saved["tones"]):
            layer.tones[i] = value

    def _set_state(self, saved):
        """The reverse of _state, for a state that _saved_state.py has checked."""
        self.reset()
        cdef lrcd_state *state = &self.detector.state
        cdef int32_t row[LRCD_MAX_CHANNELS]
        cdef lrcd_watch *watch
        cdef unsigned i, k
        if saved["views"]:
            self.set_views_state(saved["views"])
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
        self.detector.event = event_struct(saved["event"])
        state.strength = saved["strength"]
        state.calm = saved["calm"]
        state.over = saved["over"]
        state.guard = saved["guard"]
