# As an ESP-IDF component. Its build first reads this file as a script, in which project() is an error.
if(ESP_PLATFORM AND COMMAND idf_component_register)
    idf_component_register(SRC_DIRS . EXCLUDE_SRCS example.c INCLUDE_DIRS .)
    target_compile_options(${COMPONENT_LIB} PRIVATE -O2)
    return()
endif()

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
