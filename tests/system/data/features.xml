<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
 <model id="features" name="Most of what SBML can hold">
  <listOfFunctionDefinitions>
   <functionDefinition id="hill"><math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>x</ci></bvar><bvar><ci>k</ci></bvar><apply><divide/><apply><power/><ci>x</ci><cn type="integer">2</cn></apply><apply><plus/><ci>k</ci><apply><power/><ci>x</ci><cn type="integer">2</cn></apply></apply></apply></lambda></math></functionDefinition>
  </listOfFunctionDefinitions>
  <listOfCompartments>
   <compartment id="cell" size="2" spatialDimensions="3" constant="true"/>
   <compartment id="sac" spatialDimensions="3" size="1.5" constant="false"/>
  </listOfCompartments>
  <listOfSpecies>
   <species id="A" compartment="cell" initialAmount="3" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" name="substrate"/>
   <species id="B" compartment="sac" initialConcentration="0.5" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false" conversionFactor="yield"/>
   <species id="C" compartment="cell" initialConcentration="0.25" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
   <species id="food" compartment="cell" initialAmount="5" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="true"/>
   <species id="salt" compartment="sac" initialAmount="1" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
  </listOfSpecies>
  <listOfParameters>
   <parameter id="k" value="0.7" constant="true"/>
   <parameter id="yield" value="0.8" constant="true"/>
   <parameter id="t" value="-0.1" constant="true"/>
   <parameter id="stable" value="0" constant="true"/>
   <parameter id="start" constant="true"/>
   <parameter id="total" constant="false"/>
   <parameter id="z" constant="false"/>
  </listOfParameters>
  <listOfInitialAssignments>
   <initialAssignment symbol="start"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>total</ci></apply></math></initialAssignment>
   <initialAssignment symbol="z"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>start</ci><ci>A</ci></apply></math></initialAssignment>
   <initialAssignment symbol="n"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><cn type="integer">3</cn><ci>k</ci></apply></math></initialAssignment>
  </listOfInitialAssignments>
  <listOfRules>
   <assignmentRule variable="total"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><ci>A</ci><ci>B</ci></apply></math></assignmentRule>
   <rateRule variable="sac"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><cn>0.2</cn><apply><times/><ci>t</ci><apply><sin/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol></apply></apply></apply></math></rateRule>
   <rateRule variable="z"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><plus/><apply><minus/><ci>make</ci><apply><divide/><ci>z</ci><ci>start</ci></apply></apply><ci>stable</ci></apply></math></rateRule>
  </listOfRules>
  <listOfReactions>
   <reaction id="make" reversible="false">
    <listOfReactants><speciesReference species="food" stoichiometry="1" constant="true"/></listOfReactants>
    <listOfProducts><speciesReference id="n" species="A" constant="true"/></listOfProducts>
    <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>cell</ci><ci>k</ci><ci>food</ci><ci>salt</ci></apply></math>
     <listOfLocalParameters><localParameter id="k" value="0.1"/></listOfLocalParameters>
    </kineticLaw>
   </reaction>
   <reaction id="move" reversible="false">
    <listOfReactants><speciesReference species="A" stoichiometry="2" constant="true"/></listOfReactants>
    <listOfProducts>
     <speciesReference species="B" stoichiometry="1" constant="true"/>
     <speciesReference species="C" stoichiometry="0.5" constant="true"/>
    </listOfProducts>
    <kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><piecewise><piece><apply><times/><ci>k</ci><apply><ci>hill</ci><ci>A</ci><ci>total</ci></apply></apply><apply><lt/><ci>C</ci><cn type="integer">1</cn></apply></piece><otherwise><apply><divide/><apply><times/><ci>k</ci><ci>A</ci></apply><cn type="integer">4</cn></apply></otherwise></piecewise></math></kineticLaw>
   </reaction>
  </listOfReactions>
 </model>
</sbml>
