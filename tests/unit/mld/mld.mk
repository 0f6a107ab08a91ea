# SPDX-License-Identifier: GPL-2.0-or-later
#
# The core's tests count its allocations and make them fail; see common/heap.h.

$(filter $(BUILD)/tests/unit/mld/%,$(UNIT_TESTS)): $(call common,heap)
$(BUILD)/tests/unit/mld/%: OWN_LDFLAGS += $(HEAP_WRAPS)

.PHONY: check-conformance
check: check-conformance
check-conformance:
	$(Q)tests/unit/mld/check-conformance
