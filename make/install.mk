# install, uninstall and dist. All three follow one tree, which is laid out under the build folder first.

PREFIX ?= /usr/local
# Some shells leave the ~ of PREFIX=~/x to the program.
from_home = $(if $(filter ~ ~/%,$(firstword $(1))),$(HOME)$(subst ^~,,^$(1)),$(1))
override PREFIX := $(call from_home,$(PREFIX))
# Where the tree's lib/ goes: an absolute path, or one relative to PREFIX.
override LIBDIR := $(call from_home,$(or $(LIBDIR),lib))
OBJCOPY ?= objcopy
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libsaddlepoint.so.$(firstword $(subst ., ,$(VERSION)))
DIST_NAME := saddlepoint-$(VERSION)-linux-$(shell uname -m)
DIST := $(BUILD)/$(DIST_NAME).tar.gz
STAGE := $(BUILD)/stage

PACKAGES += cmake git pkg-config gfortran
TESTS += test-install test-layouts test-without-gnu test-relinked test-from-source

HEADERS := $(wildcard include/*.h include/*.hpp include/*/*.h)
CMAKE_PACKAGE := lib/cmake/saddlepoint
DOCS := share/doc/saddlepoint
LICENCES := LICENSE-APACHE LICENSE-MIT
NOTICES := $(DOCS)/NOTICES-crates.txt $(DOCS)/NOTICES-rust.html
INSTALLED_PROGRAMS := bin/saddlepoint-solve lib/libsaddlepoint.so.$(VERSION) lib/libsaddlepoint_ipopt.so
INSTALLED_LINKS := lib/$(SONAME) lib/libsaddlepoint.so
INSTALLED_DATA := lib/libsaddlepoint.a lib/pkgconfig/saddlepoint.pc $(HEADERS) include/saddlepoint.f90 \
    $(patsubst %,$(CMAKE_PACKAGE)/saddlepoint-%.cmake,config config-version targets) $(addprefix $(DOCS)/,$(LICENCES))
INSTALLED := $(INSTALLED_PROGRAMS) $(INSTALLED_LINKS) $(INSTALLED_DATA) $(NOTICES)
OWN_FOLDERS := $(CMAKE_PACKAGE) $(DOCS) $(filter-out include/,$(sort $(dir $(HEADERS))))
FILL_IN := sed -e 's/@VERSION@/$(VERSION)/' -e 's/@STATIC_DEPS@/$(STATIC_DEPS)/'
WRITE_NOTICES := CARGO='$(CARGO)' make/packaging/notices.sh $(STAGE)/$(DOCS)

# $(call describe,PREFIX,LIBDIR,FOLDER) writes the two files that depend on the layout. The arguments are shell words.
define describe
$(FILL_IN) make/packaging/saddlepoint.pc.in | PREFIX=$(1) LIBDIR=$(2) make/packaging/locate.sh pkg-config \
    > $(3)/pkgconfig/saddlepoint.pc
$(FILL_IN) make/packaging/saddlepoint-config.cmake.in | PREFIX=$(1) LIBDIR=$(2) make/packaging/locate.sh cmake \
    > $(3)/cmake/saddlepoint/saddlepoint-config.cmake
endef

$(STAGE)/complete: $(STATIC_LIB) $(SOLVE) $(FORTRAN_SOURCE) $(HEADERS) $(LICENCES) $(wildcard make/packaging/*) \
    Cargo.toml make/install.mk $(wildcard ipopt/*.[ch]) make/ipopt.mk
	rm -rf $(STAGE)
	mkdir -p $(sort $(dir $(addprefix $(STAGE)/,$(INSTALLED))))
	make/packaging/libraries.sh $(STATIC_LIB) $(VERSION) $(STAGE)/lib
	$(OBJCOPY) --strip-debug $(SOLVE) $(STAGE)/bin/saddlepoint-solve
	$(IPOPT_LINK_PLUGIN) -L$(STAGE)/lib -lsaddlepoint -lm -Wl,-rpath,'$$ORIGIN' -o $(STAGE)/lib/libsaddlepoint_ipopt.so
	for header in $(HEADERS); do cp $$header $(STAGE)/$$header || exit; done
	cp $(FORTRAN_SOURCE) $(STAGE)/include
	cp $(LICENCES) $(STAGE)/$(DOCS)
	$(WRITE_NOTICES) || echo 'warning: an installation will lack licence notices, which `make dist` requires' >&2
	cp make/packaging/saddlepoint-targets.cmake $(STAGE)/$(CMAKE_PACKAGE)
	$(FILL_IN) make/packaging/saddlepoint-config-version.cmake.in > $(STAGE)/$(CMAKE_PACKAGE)/saddlepoint-config-version.cmake
	$(call describe,/,lib,$(STAGE)/lib)
	touch $@

.PHONY: install uninstall dist test-install test-layouts test-without-gnu test-relinked test-from-source

# Where GNU binutils are at hand, `make` lays out the tree too, so that `sudo make install` only copies.
HAS_BINUTILS := $(shell { $(LD) --help | grep -e --force-group-allocation && \
    $(OBJCOPY) --help | grep -e --keep-global-symbol && $(AR) --version; } >/dev/null 2>&1 && echo yes)
all: $(if $(HAS_BINUTILS),$(STAGE)/complete)

# The paths reach the shell through the environment, so they may hold spaces or quotes.
install: export GIVEN_PREFIX = $(PREFIX)
install: export GIVEN_LIBDIR = $(LIBDIR)
install uninstall: export INSTALL_ROOT = $(DESTDIR)$(PREFIX)
install uninstall install-petsc: export INSTALL_LIBDIR = $(DESTDIR)$(if $(filter /%,$(firstword $(LIBDIR))),,$(PREFIX)/)$(LIBDIR)
# Where a file of the tree is installed, as a shell word.
installed = $(if $(filter lib/%,$(1)),"$$INSTALL_LIBDIR/$(1:lib/%=%)","$$INSTALL_ROOT/$(1)")
# $(call copy,MODE,FILES)
copy = $(foreach file,$(2),install -D -m $(1) -- $(STAGE)/$(file) $(call installed,$(file)) &&) true

install: $(STAGE)/complete
	@$(call copy,755,$(INSTALLED_PROGRAMS))
	@$(call copy,644,$(INSTALLED_DATA))
	@$(foreach file,$(NOTICES),{ [ ! -f $(STAGE)/$(file) ] || { $(call copy,644,$(file)); }; } &&) true
	@$(call describe,"$$GIVEN_PREFIX","$$GIVEN_LIBDIR","$$INSTALL_LIBDIR")
	@cp -Pf -- $(addprefix $(STAGE)/,$(INSTALLED_LINKS)) "$$INSTALL_LIBDIR"
	@printf 'Installed saddlepoint %s under %s\n' $(VERSION) "$$INSTALL_ROOT"

uninstall:
	@rm -f -- $(foreach file,$(INSTALLED) lib/libsaddlepoint_petsc.so,$(call installed,$(file)))
	@for folder in $(foreach folder,$(OWN_FOLDERS),$(call installed,$(folder))); do \
	    [ ! -d "$$folder" ] || rmdir --ignore-fail-on-non-empty -- "$$folder"; done

dist: $(STAGE)/complete
	$(foreach file,$(NOTICES),test -f $(STAGE)/$(file) &&) true || $(WRITE_NOTICES)
	tar -czf $(DIST) -C $(STAGE) --owner=0 --group=0 --mode=go=u-w --transform='s|^|$(DIST_NAME)/|S' $(INSTALLED)

test-install: dist
	+MAKE='$(MAKE)' tests/install/installed.sh $(DIST) $(STATIC_LIB) $(SHARED_LIB)

test-layouts: $(STAGE)/complete
	+MAKE='$(MAKE)' tests/install/layouts.sh

test-without-gnu: $(STATIC_LIB)
	+MAKE='$(MAKE)' tests/install/without_gnu.sh

UNWINDING_TEST := a_factorization_lives_under_any_address_space_limit
# The C tests again, on the libraries as they are installed: unwinding and thread-local storage must survive relinking.
test-relinked: $(STAGE)/complete $(C_TEST_OBJECTS)
	$(CC) $(LDFLAGS) -pthread -o $(C_TESTS)/installed-static $(C_TEST_OBJECTS) $(STAGE)/lib/libsaddlepoint.a $(STATIC_DEPS)
	$(CC) $(LDFLAGS) -pthread -o $(C_TESTS)/installed-shared $(C_TEST_OBJECTS) -L$(STAGE)/lib -Wl,-rpath,$(STAGE)/lib \
	    -lsaddlepoint -lm
	$(C_TESTS)/installed-static portable $(UNWINDING_TEST)
	$(C_TESTS)/installed-shared native $(UNWINDING_TEST)

test-from-source: $(STATIC_LIB)
	tests/install/from_source.sh $(CARGO_RELEASE)
