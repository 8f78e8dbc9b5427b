find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

# nanobind's own sources are not held to this project's warnings.
set_property(DIRECTORY PROPERTY COMPILE_OPTIONS "")
if(SKBUILD_SABI_VERSION)
  # Python 3.11's stable ABI is too small for nanobind, which then comes from a package of its own.
  set(stable_abi BACKEND_MODULE nanobind_backend)
endif()
nanobind_add_module(_native ${stable_abi} NB_SUPPRESS_WARNINGS module.cpp program.cpp herding.cpp
                    viewing.cpp)
target_link_libraries(_native PRIVATE kelpie HDF5::HDF5 fmt::fmt)
target_compile_definitions(_native PRIVATE KELPIE_VERSION="${PROJECT_VERSION}")

# The build folder's python/ is a whole package, for PYTHONPATH and for the command beside it.
set(package ${CMAKE_CURRENT_BINARY_DIR}/kelpie)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY kelpie)
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/interpreter "${Python_EXECUTABLE}\n")
file(GLOB modules CONFIGURE_DEPENDS kelpie/*.py)
file(MAKE_DIRECTORY ${package})
foreach(path IN LISTS modules ITEMS ${CMAKE_CURRENT_SOURCE_DIR}/kelpie/_model
                                    ${CMAKE_CURRENT_SOURCE_DIR}/kelpie/_view)
  cmake_path(GET path FILENAME name)
  file(CREATE_LINK ${path} ${package}/${name} SYMBOLIC)
endforeach()

# The sources that a model is compiled against. They are copies, so that they match the module.
set(root ${PROJECT_SOURCE_DIR})
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS ${root}/include/*.hpp ${root}/kernels/*.hpp
     ${root}/kernels/*.cuh ${root}/kernels/rule_*.simd.cpp ${root}/kernels/rule_library.cu)
file(GLOB_RECURSE highway ${KELPIE_HIGHWAY_INCLUDE_DIR}/hwy/*.h)
list(FILTER highway EXCLUDE REGEX "/hwy/(contrib|tests)/")
set(copies "")
foreach(path IN LISTS kernel_sources highway ITEMS ${root}/src/base/space.hpp ${root}/src/base/counts.hpp
        ${root}/src/base/point.hpp)
  string(REGEX REPLACE "^.*/((kelpie|kernels|hwy|base)/.*)$" "\\1" name ${path})
  list(APPEND copies ${package}/_include/${name})
  add_custom_command(OUTPUT ${package}/_include/${name} DEPENDS ${path} COMMENT "" VERBATIM
                     COMMAND ${CMAKE_COMMAND} -E copy ${path} ${package}/_include/${name})
endforeach()
add_custom_target(kelpie_python_sources DEPENDS ${copies})
add_dependencies(_native kelpie_python_sources)

if(SKBUILD)
  install(TARGETS _native DESTINATION kelpie)
  install(DIRECTORY ${package}/_include DESTINATION kelpie)
endif()
