# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make check-layers   hold the includes to LAYERS; part of every build
#   make tidy           run clang-tidy on all C; `make tidy/user/main.c` on one file

CLANG_TIDY ?= clang-tidy
TIDY_TARGETS := $(addprefix tidy/,$(shell find bpf tests tools user -name '*.c'))

.PHONY: check-layers tidy $(TIDY_TARGETS)
check: check-layers

check-layers:
	$(Q)tools/check-layers $(LAYERS)

tidy: $(TIDY_TARGETS)

tidy_flags = $(if $(filter %.bpf.c,$(1)),$(OWN_BPF_CFLAGS),$(OWN_CPPFLAGS) -std=gnu11 $(WARNINGS))

# At its default depth the analyzer takes longer than all the tests.
ANALYZER_DEPTH := -Xclang -analyzer-config -Xclang max-nodes=15000

$(TIDY_TARGETS): tidy/%: % $(SKELETONS)
	$(Q)$(CLANG_TIDY) --quiet $< -- $(call tidy_flags,$<) $(ANALYZER_DEPTH) -fno-caret-diagnostics
