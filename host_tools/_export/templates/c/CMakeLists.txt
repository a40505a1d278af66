cmake_minimum_required(VERSION 3.13)
project(edge_lrcd C)

file(GLOB sources CONFIGURE_DEPENDS lrcd*.c edge_lrcd*.c)
add_library(edge_lrcd STATIC ${sources})
target_include_directories(edge_lrcd PUBLIC .)
target_compile_features(edge_lrcd PUBLIC c_std_99)

# In another project, add_subdirectory() gives just the library.
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    if(NOT CMAKE_BUILD_TYPE)
        set(CMAKE_BUILD_TYPE Release)
    endif()
    add_executable(example example.c)
    target_link_libraries(example edge_lrcd)
endif()
