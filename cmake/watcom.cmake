# A CMake toolchain file for the DOS programs of Open Watcom, run by rundos.
#
#   cmake -B build --toolchain watcom.cmake -DWATCOM=/opt/watcom
#
# WATCOM                  The directory that holds binw and h. Default: $WATCOM.
# CMAKE_SYSTEM_PROCESSOR  I86 for 16-bit programs. Default: 32-bit ones.
# WATCOM_SYSTEM           The linker's system. Default: dos for I86, else dos4g.
# RUNDOS                  The program. Default: the one installed with this file, or on the PATH.

if(CMAKE_VERSION VERSION_LESS 3.20)
  message(FATAL_ERROR "This toolchain file needs CMake 3.20 or later")
endif()

set(CMAKE_SYSTEM_NAME DOS)
set(WATCOM "$ENV{WATCOM}" CACHE PATH "The directory that holds Watcom's binw and h")
find_program(RUNDOS rundos HINTS "${CMAKE_CURRENT_LIST_DIR}/../../../bin" REQUIRED)
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES WATCOM WATCOM_SYSTEM RUNDOS CMAKE_SYSTEM_PROCESSOR)

if(NOT WATCOM OR NOT (IS_DIRECTORY "${WATCOM}/binw" OR IS_DIRECTORY "${WATCOM}/BINW"))
  message(FATAL_ERROR "Give -DWATCOM=DIRECTORY, where DIRECTORY holds binw; it is now '${WATCOM}'")
endif()

# The compiler is rundos itself, so CMake cannot ask it what it is.
foreach(language C CXX)
  set(CMAKE_${language}_COMPILER "${RUNDOS}")
  set(CMAKE_${language}_COMPILER_ID OpenWatcom)
  set(CMAKE_${language}_COMPILER_ID_RUN TRUE)
  set(CMAKE_${language}_COMPILER_FORCED TRUE)
  set(CMAKE_USER_MAKE_RULES_OVERRIDE_${language} "${CMAKE_CURRENT_LIST_DIR}/watcom-rules.cmake")
endforeach()

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "I86")
  set(CMAKE_SIZEOF_VOID_P 2)
else()
  set(CMAKE_SIZEOF_VOID_P 4)
endif()

# A 32-bit program looks for its extender on the PATH.
set(CMAKE_CROSSCOMPILING_EMULATOR "${RUNDOS}" --text "--drive=W=${WATCOM},ro" "--env=PATH=W:\\BINW")

# The host's headers and libraries are of no use.
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
list(APPEND CMAKE_FIND_ROOT_PATH "${WATCOM}")
foreach(kind INCLUDE LIBRARY PACKAGE)
  set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()
