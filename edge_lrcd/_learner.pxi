# The buffers of one learning. Included by _core.pyx.

cdef class Learner:
    cdef lrcd_learner core

    def __dealloc__(self):
        PyMem_Free(self.core.work)
        PyMem_Free(self.core.image)

    cdef int start(self, Core owner, uint32_t count, bint add) except? -128:
        self.core.detector = &owner.detector
        self.core.memory = owner.memory
        cdef size_t work_bytes = LRCD_LEARN_WORK_BYTES(owner.profile.channel_count, owner.profile.order)
        self.core.image_bytes = 2 * owner.image_size  # a further regime is smaller than the whole
        self.core.work = <uint64_t *>PyMem_Malloc(work_bytes)
        self.core.image = <uint64_t *>PyMem_Malloc(self.core.image_bytes)
        if not self.core.work or not self.core.image:
            raise MemoryError
        self.core.size = owner.image_size
        memcpy(self.core.image, owner.image, owner.image_size)
        lrcd_profile_decode(&self.core.profile, self.core.image, owner.image_size)
        return lrcd_learn(&self.core, count, add)

    cdef inline unsigned update(self, const double *sample) noexcept nogil:
        return lrcd_learn_step(&self.core, host_update(self.core.detector, sample))

    cdef tuple outcome(self):
        """The status, the channel and the fewest samples of a refusal, and the image of a success."""
        image = (<char *>self.core.image)[: self.core.size] if self.core.status == LRCD_LEARNT else b""
        return self.core.status, self.core.channel, self.core.fewest, image
