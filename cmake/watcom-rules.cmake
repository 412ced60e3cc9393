# The commands of watcom.cmake. CMake reads this file after its own rules for Watcom.

if(CMAKE_SYSTEM_PROCESSOR STREQUAL "I86")
  set(_watcom_C wcc)
  set(_watcom_CXX wpp)
else()
  set(_watcom_C wcc386)
  set(_watcom_CXX wpp386)
endif()

if(WATCOM_SYSTEM)
  string(REGEX REPLACE "system [a-z0-9]+" "system ${WATCOM_SYSTEM}"
    CMAKE_EXE_LINKER_FLAGS_INIT "${CMAKE_EXE_LINKER_FLAGS_INIT}")
endif()

# Each tree is one drive, so that #include "../x.h" finds its way.
string(JOIN " " _watcom_run
  "\"${RUNDOS}\" --build --response-file @"
  "--drive \"C=${CMAKE_BINARY_DIR}\" --drive \"S=${CMAKE_SOURCE_DIR},ro\" --drive \"W=${WATCOM},ro\""
  "--env WATCOM=W: --env \"PATH=W:\\BINW\" --env \"INCLUDE=W:\\H\"")

foreach(_language C CXX)
  set(CMAKE_${_language}_STANDARD_INCLUDE_DIRECTORIES "")
  set(CMAKE_INCLUDE_FLAG_${_language} "-i=")
  set(CMAKE_${_language}_DEPENDS_USE_COMPILER TRUE)
  set(CMAKE_${_language}_DEPFILE_FORMAT gcc)
  # CMake takes this for the sign that the compiler writes depfiles.
  set(CMAKE_DEPFILE_FLAGS_${_language} " ")
  # -fr leaves out the file of errors.
  set(CMAKE_${_language}_COMPILE_OBJECT
    "${_watcom_run} --depfile <DEP_FILE> ${_watcom_${_language}} -zq -fr <DEFINES> <INCLUDES> <FLAGS> -fo=<OBJECT> <SOURCE>")
  set(CMAKE_${_language}_CREATE_STATIC_LIBRARY
    "${_watcom_run} wlib -q -c -n -b <TARGET> <LINK_FLAGS> <OBJECTS>")
  set(CMAKE_${_language}_LINK_EXECUTABLE
    "${_watcom_run} wlink option quiet name <TARGET> <LINK_FLAGS> file { <OBJECTS> } <LINK_LIBRARIES>")
  # The host's shell reads these commands, and rundos gives the tools names that need no quotes.
  unset(CMAKE_${_language}_LINK_EXECUTABLE_USE_WATCOM_QUOTE)
  unset(CMAKE_${_language}_CREATE_PREPROCESSED_SOURCE)
endforeach()

set_property(GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS FALSE)
