# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make bench        run the benchmark, as root; BENCH='--quick forwarding' passes arguments
#   make bench-docs   copy the last run's figures and chart into docs/

BENCH_PYTHON := PYTHONPATH=tools /usr/bin/python3 -B -m

.PHONY: bench bench-programs bench-docs
bench-programs: $(BUILD)/bench/traffic $(BUILD)/obj/tools/bench/endpoints.bpf.o
test-programs: bench-programs

$(BUILD)/bench/traffic: $(call objects,$(filter-out %.bpf.c,$(wildcard tools/bench/*.c)))
	$(say) LINK $@
	@mkdir -p $(@D)
	$(Q)$(LINK) $(call libs,libbpf) $(LDLIBS)

bench: all bench-programs
	$(Q)$(BENCH_PYTHON) bench --build $(BUILD) $(BENCH)

bench-docs:
	$(Q)$(BENCH_PYTHON) bench.publish $(BUILD)/bench.json docs
