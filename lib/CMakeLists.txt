find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-oac STATIC ${sources})
target_include_directories(gnuradio-oac PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(gnuradio-oac PUBLIC Threads::Threads)
# Fused multiply-adds would round differently from one CPU to the next, and so break ties differently.
target_compile_options(gnuradio-oac PRIVATE -ffp-contract=off -fno-math-errno -fno-trapping-math)

if(NOT SKBUILD)
    install(TARGETS gnuradio-oac)
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)
endif()
