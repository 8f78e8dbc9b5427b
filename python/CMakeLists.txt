find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# nanobind's own sources are not held to this project's warnings.
set_property(DIRECTORY PROPERTY COMPILE_OPTIONS "")
nanobind_add_module(_native NB_SUPPRESS_WARNINGS module.cpp)
target_link_libraries(_native PRIVATE kelpie HDF5::HDF5 fmt::fmt)
target_compile_definitions(_native PRIVATE KELPIE_VERSION="${PROJECT_VERSION}")

# The build folder's python/ is a whole package, for PYTHONPATH.
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY kelpie)
file(GLOB modules CONFIGURE_DEPENDS kelpie/*.py)
file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/kelpie)
foreach(path IN LISTS modules)
  cmake_path(GET path FILENAME name)
  file(CREATE_LINK ${path} ${CMAKE_CURRENT_BINARY_DIR}/kelpie/${name} SYMBOLIC)
endforeach()

if(SKBUILD)
  install(TARGETS _native DESTINATION kelpie)
  install(TARGETS kelpie_command DESTINATION ${SKBUILD_SCRIPTS_DIR})
endif()
