file(GLOB bindings CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_kernel NO_EXTRAS ${bindings})
target_link_libraries(_kernel PRIVATE gnuradio-oac)

install(TARGETS _kernel DESTINATION ${OAC_PACKAGE_DIR})
install(DIRECTORY ./ DESTINATION ${OAC_PACKAGE_DIR} FILES_MATCHING
    PATTERN "*.py" PATTERN "bindings" EXCLUDE PATTERN "__pycache__" EXCLUDE)
