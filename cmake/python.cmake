# Chooses the interpreter, and OAC_PACKAGE_DIR: where gnuradio/oac goes under the prefix.

if(NOT Python_EXECUTABLE)
    execute_process(COMMAND ${PROJECT_SOURCE_DIR}/scripts/find-python
        OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(gnuradio_python)
        set(Python_EXECUTABLE ${gnuradio_python} CACHE FILEPATH "The interpreter to build for")
    endif()
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)

execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
    OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 CONFIG REQUIRED HINTS ${pybind11_hint})

if(SKBUILD)
    set(GR_PYTHON_DIR .)
elseif(NOT GR_PYTHON_DIR)
    # Prefer a folder that the interpreter searches: Debian's is not the one sysconfig names.
    execute_process(COMMAND ${Python_EXECUTABLE} -c [[
import os, site, sys
prefix = os.path.join(sys.argv[1], "lib", "")
searched = [path for path in site.getsitepackages() if path.startswith(prefix)]
default = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(os.path.relpath(searched[0], sys.argv[1]) if searched else default)
]] ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
set(OAC_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/oac)
