# The C++ header's example and tests.

PACKAGES += libeigen3-dev pkg-config
TESTS += test-cpp

CPP_BUILD := $(BUILD)/cpp
CPP_NEEDS := include/saddlepoint.hpp include/saddlepoint.h $(SHARED_LIB)
# Expanded in recipes only, since `make deps` may install Eigen after this file is read.
COMPILE_CPP = $(CXX) -std=c++17 $(WARNINGS) -Wshadow -Wconversion -Iinclude \
    $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3)) $(CPPFLAGS) $(CXXFLAGS) $(LDFLAGS)

$(CPP_BUILD)/eigen: c_examples/eigen.cpp $(CPP_NEEDS)
	@mkdir -p $(@D)
	$(COMPILE_CPP) $< $(LINK_SHARED) -o $@

$(CPP_BUILD)/wrapper: tests/cpp/wrapper.cpp $(CPP_NEEDS)
	@mkdir -p $(@D)
	$(COMPILE_CPP) -g -fsanitize=address,undefined -fno-sanitize-recover=all $< $(LINK_SHARED) -o $@

.PHONY: run-cpp test-cpp
run-cpp: $(CPP_BUILD)/eigen
	@$<

test-cpp: $(CPP_BUILD)/wrapper run-cpp
	$<
