file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_kernel NO_EXTRAS ${bindings})
target_link_libraries(_kernel PRIVATE gnuradio-oac)

install(TARGETS _kernel DESTINATION ${OAC_PACKAGE_DIR})

pybind11_add_module(_encode NO_EXTRAS blocks/encode.cc)
install(TARGETS _encode DESTINATION ${OAC_PACKAGE_DIR}/blocks)

install(DIRECTORY ./ DESTINATION ${OAC_PACKAGE_DIR} FILES_MATCHING
    PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed"
    PATTERN "bindings" EXCLUDE PATTERN "__pycache__" EXCLUDE)

# The examples go with the package, so that their flowgraphs find their designs from any folder.
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples DESTINATION ${OAC_PACKAGE_DIR} FILES_MATCHING
    PATTERN "*.grc" PATTERN "*.json" PATTERN "*.csv" PATTERN "*.ipynb" PATTERN "*.py"
    PATTERN "__pycache__" EXCLUDE)
