# install, uninstall and dist. All three follow one tree, which is laid out under the build folder first.

PREFIX ?= /usr/local
# Some shells leave the ~ of PREFIX=~/x to the program.
ifneq ($(filter ~ ~/%,$(firstword $(PREFIX))),)
override PREFIX := $(HOME)$(subst ^~,,^$(PREFIX))
endif
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
SONAME := libsaddlepoint.so.$(firstword $(subst ., ,$(VERSION)))
DIST_NAME := saddlepoint-$(VERSION)-linux-$(shell uname -m)
DIST := $(BUILD)/$(DIST_NAME).tar.gz
STAGE := $(BUILD)/stage

PACKAGES += cmake git pkg-config gfortran
TESTS += test-install test-relinked test-from-source

HEADERS := $(wildcard include/*.h include/*.hpp include/*/*.h)
CMAKE_PACKAGE := lib/cmake/saddlepoint
LICENCES := LICENSE-APACHE LICENSE-MIT
INSTALLED_PROGRAMS := bin/saddlepoint-solve lib/libsaddlepoint.so.$(VERSION)
INSTALLED_LINKS := lib/$(SONAME) lib/libsaddlepoint.so
INSTALLED_DATA := lib/libsaddlepoint.a lib/pkgconfig/saddlepoint.pc $(HEADERS) include/saddlepoint.f90 \
    $(patsubst %,$(CMAKE_PACKAGE)/saddlepoint-%.cmake,config config-version targets) \
    $(addprefix share/doc/saddlepoint/,$(LICENCES))
INSTALLED := $(INSTALLED_PROGRAMS) $(INSTALLED_LINKS) $(INSTALLED_DATA)
FILL_IN := sed -e 's/@VERSION@/$(VERSION)/' -e 's/@STATIC_DEPS@/$(STATIC_DEPS)/'

$(STAGE)/complete: $(STATIC_LIB) $(SOLVE) $(FORTRAN_SOURCE) $(HEADERS) $(LICENCES) $(wildcard cmake/* packaging/*) \
    Cargo.toml make/install.mk
	rm -rf $(STAGE)
	mkdir -p $(sort $(dir $(addprefix $(STAGE)/,$(INSTALLED))))
	packaging/libraries.sh $(STATIC_LIB) $(VERSION) $(STAGE)/lib
	$${OBJCOPY:-objcopy} --strip-debug $(SOLVE) $(STAGE)/bin/saddlepoint-solve
	cp --parents $(HEADERS) $(STAGE)
	cp $(FORTRAN_SOURCE) $(STAGE)/include
	cp $(LICENCES) $(STAGE)/share/doc/saddlepoint
	cp cmake/saddlepoint-targets.cmake $(STAGE)/$(CMAKE_PACKAGE)
	$(FILL_IN) cmake/saddlepoint-config.cmake.in > $(STAGE)/$(CMAKE_PACKAGE)/saddlepoint-config.cmake
	$(FILL_IN) cmake/saddlepoint-config-version.cmake.in > $(STAGE)/$(CMAKE_PACKAGE)/saddlepoint-config-version.cmake
	$(FILL_IN) packaging/saddlepoint.pc.in > $(STAGE)/lib/pkgconfig/saddlepoint.pc
	touch $@

.PHONY: install uninstall dist test-install test-relinked test-from-source
all: $(STAGE)/complete

# The path reaches the shell through the environment, so it may hold spaces or quotes.
install uninstall: export INSTALL_ROOT = $(DESTDIR)$(PREFIX)

install: $(STAGE)/complete
	@for file in $(INSTALLED_PROGRAMS); do install -D -m 755 -- $(STAGE)/$$file "$$INSTALL_ROOT/$$file" || exit; done
	@for file in $(INSTALLED_DATA); do install -D -m 644 -- $(STAGE)/$$file "$$INSTALL_ROOT/$$file" || exit; done
	@cp -Pf -- $(addprefix $(STAGE)/,$(INSTALLED_LINKS)) "$$INSTALL_ROOT/lib"
	@printf 'Installed saddlepoint %s under %s\n' $(VERSION) "$$INSTALL_ROOT"

uninstall:
	@for file in $(INSTALLED) lib/libsaddlepoint_petsc.so; do rm -f -- "$$INSTALL_ROOT/$$file" || exit; done
	@for folder in $(CMAKE_PACKAGE) share/doc/saddlepoint $(filter-out include/,$(sort $(dir $(HEADERS)))); do \
	    [ ! -d "$$INSTALL_ROOT/$$folder" ] || rmdir --ignore-fail-on-non-empty -- "$$INSTALL_ROOT/$$folder"; done

dist: $(STAGE)/complete
	tar -czf $(DIST) -C $(STAGE) --owner=0 --group=0 --mode=go=u-w --transform='s|^|$(DIST_NAME)/|S' $(INSTALLED)

test-install: dist
	+MAKE='$(MAKE)' tests/install/installed.sh $(DIST) $(STATIC_LIB) $(SHARED_LIB)

UNWINDING_TEST := a_factorization_lives_under_any_address_space_limit
# The C tests again, on the libraries as they are installed: unwinding and thread-local storage must survive relinking.
test-relinked: $(STAGE)/complete $(C_TEST_OBJECTS)
	$(CC) $(LDFLAGS) -pthread -o $(C_TESTS)/installed-static $(C_TEST_OBJECTS) $(STAGE)/lib/libsaddlepoint.a $(STATIC_DEPS)
	$(CC) $(LDFLAGS) -pthread -o $(C_TESTS)/installed-shared $(C_TEST_OBJECTS) -L$(STAGE)/lib -Wl,-rpath,$(STAGE)/lib \
	    -lsaddlepoint -lm
	$(C_TESTS)/installed-static portable $(UNWINDING_TEST)
	$(C_TESTS)/installed-shared native $(UNWINDING_TEST)

test-from-source: $(STATIC_LIB)
	tests/install/from_source.sh $(LIBDIR)
