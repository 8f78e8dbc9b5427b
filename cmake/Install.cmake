include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/kelpie)
set_target_properties(kelpie_kernel_options PROPERTIES EXPORT_NAME kernel_options)
target_include_directories(kelpie_kernel_options INTERFACE
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_DATADIR}/kelpie>)

install(TARGETS kelpie_command)
install(TARGETS kelpie kelpie_kernel_options EXPORT kelpieTargets)
install(EXPORT kelpieTargets NAMESPACE kelpie:: DESTINATION ${package_folder})
install(DIRECTORY include/kelpie TYPE INCLUDE)
# kelpie_add_rule() builds a user's rule from the kernels' sources.
install(DIRECTORY kernels examples DESTINATION ${CMAKE_INSTALL_DATADIR}/kelpie)
install(FILES src/base/counts.hpp src/base/point.hpp src/base/space.hpp DESTINATION ${CMAKE_INSTALL_DATADIR}/kelpie/base)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)

configure_package_config_file(cmake/kelpieConfig.cmake.in kelpieConfig.cmake INSTALL_DESTINATION ${package_folder})
write_basic_package_version_file(kelpieConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/KelpieKernels.cmake ${PROJECT_BINARY_DIR}/kelpieConfig.cmake
              ${PROJECT_BINARY_DIR}/kelpieConfigVersion.cmake DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Kelpie contributors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Simulator of flocks, schools and herds of millions of agents")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The -dev packages are for building against the library.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "ffmpeg, openmpi-bin, libhdf5-dev, libhwy-dev, libfmt-dev, \
libtomlplusplus-dev, libpng-dev, libgif-dev, libopenmpi-dev")
include(CPack)
