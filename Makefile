# A front for CMake. Each target installs what it needs first (tools/setup).
JOBS ?= $(shell nproc)
MAKEFLAGS += --no-print-directory

# $(call compile,FOLDER,CMAKE OPTIONS[,TARGET])
compile = cmake -S . -B $(1) -G Ninja --log-level=WARNING $(2) && \
          cmake --build $(1) -j $(JOBS) $(if $(3),--target $(3))
check = ctest --test-dir $(1) -j $(JOBS) --output-on-failure --no-tests=error

.PHONY: all demo test test-sanitize lint format bench clean

all:
	@tools/setup build
	@$(call compile,build,,slowquake)

test:
	@tools/setup build test
	@$(call compile,build,-DSLQ_TESTS=ON -DSLQ_WERROR=ON)
	@$(call check,build)

demo: all
	@build/slowquake demo -o build/demo

test-sanitize:
	@tools/setup build test
	@$(call compile,build/sanitize,-DSLQ_TESTS=ON -DSLQ_SANITIZE=ON)
	@$(call check,build/sanitize)

lint:
	@tools/setup build test lint
	@cmake -S . -B build -G Ninja --log-level=WARNING -DSLQ_TESTS=ON
	@tools/lint

format:
	@tools/sources | xargs clang-format -i

bench:
	@tools/setup build test bench
	@$(call compile,build,-DSLQ_TESTS=ON)
	@bench/run $(ONLY)

clean:
	rm -rf build
