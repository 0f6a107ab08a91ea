# SPDX-License-Identifier: GPL-2.0-or-later
#
#   make install    install under PREFIX (or prefix), /usr/local by default; honours DESTDIR
#   make uninstall  remove what that installed
#   make dist       pack the source into $(BUILD)
#   make deb        build the Debian package into $(BUILD)/deb

PREFIX ?= /usr/local
prefix ?= $(PREFIX)
sbindir ?= $(prefix)/sbin
datadir ?= $(prefix)/share
mandir ?= $(datadir)/man
docdir ?= $(datadir)/doc/mldsnoop
completiondir ?= $(datadir)/bash-completion/completions
# Only the system's own prefix may write into the system's folder of units.
system_unitdir = $(shell $(PKG_CONFIG) --variable=systemdsystemunitdir systemd 2>/dev/null)
unitdir ?= $(or $(if $(filter /usr,$(prefix)),$(system_unitdir)),$(prefix)/lib/systemd/system)

INSTALL ?= install

# Calls $(1) with the mode, the folder, the file and, if it differs, its new name.
define each_installed_file
$(call $(1),755,$(sbindir),$(BUILD)/mldsnoopd)
$(call $(1),755,$(sbindir),$(BUILD)/mldtool)
$(call $(1),644,$(unitdir),dist/mldsnoop.service.in,mldsnoop.service)
$(call $(1),644,$(completiondir),tools/mldtool/mldtool.bash,mldtool)
$(call $(1),644,$(docdir)/examples,docs/mldsnoop.conf.example,mldsnoop.conf)
$(call $(1),644,$(datadir)/mldsnoop,dist/prometheus/alerts.yml)
$(call $(1),644,$(datadir)/mldsnoop,dist/grafana/dashboard.json)
$(foreach page,$(wildcard docs/man/*.5),$(call $(1),644,$(mandir)/man5,$(page)))
$(foreach page,$(wildcard docs/man/*.8),$(call $(1),644,$(mandir)/man8,$(page)))
$(foreach page,$(wildcard *.md),$(call $(1),644,$(docdir),$(page)))
$(foreach page,$(wildcard docs/*.md docs/*.svg),$(call $(1),644,$(docdir)/docs,$(page)))
endef

installed_path = "$(DESTDIR)$(2)/$(or $(4),$(notdir $(3)))"

define install_file
$(Q)$(INSTALL) -D -m $(1) $(3) $(installed_path)

endef

define uninstall_file
$(Q)rm -f $(installed_path)

endef

SOURCE_NAME := mldsnoop-$(VERSION)
SOURCE_FILES := $(wildcard COPYING Makefile README.md bpf debian dist docs include tests tools user \
	vmlinux)

.PHONY: install uninstall dist deb

install: all
	$(call each_installed_file,install_file)
	$(Q)sed -i 's|@sbindir@|$(sbindir)|' "$(DESTDIR)$(unitdir)/mldsnoop.service"

uninstall:
	$(call each_installed_file,uninstall_file)
	$(Q)for folder in "$(docdir)/examples" "$(docdir)/docs" "$(docdir)" \
			"$(datadir)/mldsnoop"; do \
		[ ! -d "$(DESTDIR)$$folder" ] || rmdir --ignore-fail-on-non-empty "$(DESTDIR)$$folder"; \
	done

dist:
	$(say) TAR $(BUILD)/$(SOURCE_NAME).tar.gz
	@mkdir -p $(BUILD)
	$(Q)tar -czf $(BUILD)/$(SOURCE_NAME).tar.gz --owner=0 --group=0 --sort=name \
		--exclude=__pycache__ --transform='s|^|$(SOURCE_NAME)/|S' $(SOURCE_FILES)

# From a copy, since dpkg-buildpackage writes in and beside the tree; and with none of our variables.
deb: dist
	$(Q)rm -rf $(BUILD)/deb && mkdir $(BUILD)/deb
	$(Q)tar -xzf $(BUILD)/$(SOURCE_NAME).tar.gz -C $(BUILD)/deb
	$(Q)cd $(BUILD)/deb/$(SOURCE_NAME) && env -i PATH="$$PATH" \
		DEB_BUILD_OPTIONS="$$DEB_BUILD_OPTIONS" dpkg-buildpackage --build=binary --no-sign
	$(Q)rm -rf $(BUILD)/deb/$(SOURCE_NAME)
