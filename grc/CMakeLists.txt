file(GLOB_RECURSE definitions CONFIGURE_DEPENDS *.yml)

# The copy inside the package is the one that `oac register` hands to GNU Radio Companion.
install(FILES ${definitions} DESTINATION ${OAC_PACKAGE_DIR}/grc)
if(NOT SKBUILD)
    install(FILES ${definitions} DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
endif()
