# SPDX-License-Identifier: GPL-2.0-or-later
#
# The mirror against a real kernel. These need root; tests/e2e/test_mirror.py runs them.

LINK_TESTS := $(call programs,tests/link)

$(LINK_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(call fixtures,tests/link/) \
		$(call common,unit heap craft) $(call archives,link base)
	$(say) LINK $@
	@mkdir -p $(@D)
	$(Q)$(LINK) $(HEAP_WRAPS) $(call libs,cmocka libbpf libmnl) $(LDLIBS)

test-programs: $(LINK_TESTS)
