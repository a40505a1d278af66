"""The C export in ESP-IDF's and Zephyr's builds. CMake runs models of their commands, not the SDKs."""

import kconfiglib
import pytest
from idf_component_tools.manager import ManifestManager
from node.rigs import WHITE, run
from ruamel.yaml import YAML

import host_tools

MAIN = '#include "edge_lrcd.h"\nint main(void) { return edge_lrcd_begin(); }\n'

# The first pass reads each component's file as a script, and leaves it at idf_component_register.
IDF_FIRST_PASS = """
set(ESP_PLATFORM 1)
macro(idf_component_register)
    message("registered")
    return()
endmacro()
include(part/CMakeLists.txt)
"""
IDF = """
set(ESP_PLATFORM 1)
function(idf_component_register)
    cmake_parse_arguments(given "" "" "SRC_DIRS;EXCLUDE_SRCS;INCLUDE_DIRS" ${ARGN})
    file(GLOB sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${given_SRC_DIRS}/*.c)
    list(TRANSFORM sources REPLACE "^\\\\./" "")
    list(REMOVE_ITEM sources ${given_EXCLUDE_SRCS})
    add_library(part OBJECT ${sources})
    target_include_directories(part PUBLIC ${given_INCLUDE_DIRS})
    target_link_libraries(app part)
    set(COMPONENT_LIB part PARENT_SCOPE)
endfunction()
add_subdirectory(part)
"""
ZEPHYR = """
set(CONFIG_EDGE_LRCD y)
macro(zephyr_include_directories)
    target_include_directories(app PRIVATE ${ARGN})
endmacro()
macro(zephyr_library_named name)
    add_library(${name} OBJECT)
    target_link_libraries(app ${name})
    set(ZEPHYR_CURRENT_LIBRARY ${name})
endmacro()
macro(zephyr_library_sources)
    target_sources(${ZEPHYR_CURRENT_LIBRARY} PRIVATE ${ARGN})
endmacro()
add_subdirectory(part/zephyr)
"""


@pytest.mark.parametrize("sdk", [IDF, ZEPHYR], ids=["ESP-IDF", "Zephyr"])
def test_an_application_links_the_detector_and_not_its_example(tmp_path, sdk):
    host_tools.export(WHITE, tmp_path / "part")
    (tmp_path / "main.c").write_text(MAIN)
    start = "cmake_minimum_required(VERSION 3.16)\nproject(app C)\nadd_executable(app main.c)\n"
    (tmp_path / "CMakeLists.txt").write_text(start + sdk)
    run("cmake", "-B", "build", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    run(tmp_path / "build/app")


def test_esp_idfs_first_pass_reaches_the_registration(tmp_path):
    host_tools.export(WHITE, tmp_path / "part")
    (tmp_path / "first.cmake").write_text(IDF_FIRST_PASS)
    assert run("cmake", "-P", "first.cmake", cwd=tmp_path) == "registered\n"


def test_espressifs_component_manager_accepts_the_manifest(tmp_path):
    host_tools.export(WHITE, tmp_path)
    assert ManifestManager(tmp_path, "edge_lrcd").load().version == "1.0.0"
    manifest = tmp_path / "idf_component.yml"
    manifest.write_text(manifest.read_text().replace(">=", "=>"))
    assert ManifestManager(tmp_path, "edge_lrcd").validation_errors


def test_zephyrs_module_names_its_files_and_kconfiglib_turns_it_on(tmp_path):
    host_tools.export(WHITE, tmp_path)
    build = YAML(typ="safe").load(tmp_path / "zephyr/module.yml")["build"]
    assert (tmp_path / build["cmake"] / "CMakeLists.txt").is_file()
    options = kconfiglib.Kconfig(str(tmp_path / build["kconfig"]))
    assert options.syms["EDGE_LRCD"].str_value == "y" and not options.warnings
