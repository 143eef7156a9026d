# The paper's tables beside this library's results (docs/paper.md).
#
#   make paper FOLDER=path   FOLDER holds the paper's matrices; the cavities and random systems are generated
#   make paper-growth        SAROC's time on chains of growing length
#
#   NAMES="tols90 ..."       only these systems
#   THREADS=2                default 1
#   TIMEOUT=30               seconds for one setup and solve; default 120
#   PAGE=docs/paper.md       also replaces the tables in that page

PAPER_PYTHON = PYTHONPATH=benches OPENBLAS_NUM_THREADS=1 $(PYTHON)
PAPER_RUN = $(PAPER_PYTHON) -m paper $(SHARED_LIB) $(call bench_flag,page,$(PAGE))

.PHONY: paper paper-growth test-paper
paper: $(SHARED_LIB) $(PYTHON)
	@$(PAPER_RUN) tables $(call bench_word,$(or $(FOLDER),.)) \
	    $(call bench_list,names,$(NAMES)) $(call bench_flag,threads,$(THREADS)) $(call bench_flag,timeout,$(TIMEOUT))

paper-growth: $(SHARED_LIB) $(PYTHON)
	@$(PAPER_RUN) growth

TESTS += test-paper
test-paper: $(SHARED_LIB) $(PYTHON)
	PAPER_LIBRARY=$(SHARED_LIB) $(PAPER_PYTHON) -m unittest discover --start-directory tests/paper
