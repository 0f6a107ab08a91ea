# SPDX-License-Identifier: GPL-2.0-or-later
#
# The C programs of the lab, and:
#
#   make soak   churn on a real bridge, then a hostile tenant, for SOAK_SECONDS each, as root

SOAK_SECONDS ?= 600

test-programs: $(BUILD)/tests/e2e/lab/saboteur.so $(BUILD)/obj/tests/e2e/lab/foreign.bpf.o

# It stands in front of the sanitizers' allocator, so it is built without them.
$(BUILD)/tests/e2e/lab/saboteur.so: tests/e2e/lab/saboteur.c
	$(say) CC $<
	@mkdir -p $(@D)
	$(Q)$(CC) -D_GNU_SOURCE -std=gnu11 $(WARNINGS) -O2 -g -fPIC -shared -o $@ $<

.PHONY: soak
soak: all
	$(Q)MLDSNOOP_BUILD=$(BUILD) SOAK_SECONDS=$(SOAK_SECONDS) \
		/usr/bin/python3 -B -m pytest -q -s tests/e2e/soak.py tests/e2e/soak_tenant.py
