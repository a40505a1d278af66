cmake_minimum_required(VERSION 3.13)

set(BOARD microbit CACHE STRING "microbit or mps2-an386, as QEMU models them")
set(cpu_microbit -mcpu=cortex-m0)
set(cpu_mps2-an386 -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16)
if(NOT DEFINED cpu_${BOARD})
    message(FATAL_ERROR "BOARD is microbit or mps2-an386. README.md says how to add another.")
endif()

set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(edge_lrcd_node C)

add_compile_options(-O2 -mthumb ${cpu_${BOARD}} -ffunction-sections -fdata-sections)
add_subdirectory(.. edge_lrcd)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(node.elf ${sources} qemu/${BOARD}.c qemu/cortex_m.c qemu/simulated_adc.c)
target_include_directories(node.elf PRIVATE .)
target_link_libraries(node.elf edge_lrcd)
target_link_directories(node.elf PRIVATE qemu)
target_link_options(node.elf PRIVATE -mthumb ${cpu_${BOARD}} -nostartfiles --specs=nano.specs -Wl,--gc-sections
                    -T${BOARD}.ld)
