# SPDX-License-Identifier: GPL-2.0-or-later
#
# The core's tests count its allocations and make them fail; see heap.h.

HEAP_WRAPS := $(foreach name,malloc calloc realloc reallocarray free,-Wl,--wrap=$(name))

$(BUILD)/tests/unit/mld/%: OWN_LDFLAGS += $(HEAP_WRAPS)

.PHONY: check-conformance
check: check-conformance
check-conformance:
	$(Q)tests/unit/mld/check-conformance
