# SPDX-License-Identifier: GPL-2.0-or-later

test-programs: $(BUILD)/obj/tests/e2e/foreign.bpf.o
