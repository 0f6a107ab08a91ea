// SPDX-License-Identifier: GPL-2.0-or-later
/* `mldtool version`, in the words of bpftool's. */
#include <bpf/libbpf.h>
#include <string.h>

#include "tool.h"
#include "writer.h"

int run_version(const struct invocation *invocation, struct error *error UNUSED)
{
	const char *libbpf = libbpf_version_string();

	if (invocation->options.json)
		writer_put(NULL,
			   json_pack("{ss ss s{sb}}", "version", MLDSNOOP_VERSION, "libbpf_version",
				     libbpf + strspn(libbpf, "v"), "features", "replay", true));
	else
		printf("mldtool v%s\nusing libbpf %s\nfeatures: replay\n", MLDSNOOP_VERSION,
		       libbpf);
	return 0;
}
