configure_file(oac.in oac @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/oac TYPE BIN)
